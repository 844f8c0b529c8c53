// Makes `ehcache-ts` mean .dev/ in this process. An export condition would be shorter, but the published package.json
// would then name files that the package does not have.
const Module = require('node:module');
const { pathToFileURL } = require('node:url');
const { FILES } = require('./files.cjs');

const resolveFilename = Module._resolveFilename;
Module._resolveFilename = (request, ...rest) => FILES.get(request) ?? resolveFilename.call(Module, request, ...rest);
process.setSourceMapsEnabled(true);

let areImportsRedirected = false;

/** Apart from `require`, since before Node 22.15 it starts a thread, which most child processes can do without. */
exports.redirectImports = () => {
  if (areImportsRedirected) return;
  areImportsRedirected = true;
  if (Module.registerHooks) Module.registerHooks(require('./import-hook.cjs'));
  else Module.register('./import-hook.cjs', pathToFileURL(__filename));
};
