const { join } = require('node:path');
const manifest = require('../../../package.json');

const inDev = (target) => join(__dirname, '../../..', target.replace('./dist/', '.dev/'));

/** For each name that package.json resolves into dist/, the file in .dev/ that stands in for it. */
exports.FILES = new Map([
  ...Object.entries(manifest.exports)
    .filter(([, target]) => target.default !== undefined)
    .map(([path, target]) => [manifest.name + path.slice(1), inDev(target.default)]),
  ...Object.entries(manifest.imports).map(([name, target]) => [name, inDev(target)]),
]);

/** In NODE_OPTIONS, this makes a process run the source. */
exports.PRELOAD_OPTION = `--require=${JSON.stringify(join(__dirname, 'preload.cjs'))}`;
