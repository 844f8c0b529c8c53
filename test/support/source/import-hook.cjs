const { pathToFileURL } = require('node:url');
const { FILES } = require('./files.cjs');

exports.resolve = (specifier, context, next) =>
  FILES.has(specifier)
    ? { url: pathToFileURL(FILES.get(specifier)).href, shortCircuit: true }
    : next(specifier, context);
