// Runs first in each process that a test starts.
const { readFileSync, statSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');
const { redirectImports } = require('./redirect.cjs');

const [, file = ''] = process.argv;
const script = statSync(file, { throwIfNoEntry: false })?.isFile()
  ? readFileSync(file, 'utf8')
  : process.execArgv.join(' ');
if (isMainThread && /\bimport\b/.test(script)) redirectImports();
