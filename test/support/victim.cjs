// Runs the workload until it is killed, and keeps in a file the number of steps that have returned.
const fs = require('node:fs');
const { CacheManager } = require('ehcache-ts');
const { stepsOf } = require('./workload.cjs');

const { xml, seed, lastCall, progressFile } = JSON.parse(process.argv[2]);
const { writeSync } = fs;
const progress = fs.openSync(progressFile, 'r+');

let calls = 0;
for (const name of ['openSync', 'writeSync', 'unlinkSync', 'ftruncateSync', 'renameSync', 'mkdirSync', 'rmSync']) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (++calls === lastCall) {
      // The kernel gives up a write between two pages, never within a few bytes.
      if (name === 'writeSync' && args[3] > 100) original(args[0], args[1], args[2], args[3] >> 1, args[4]);
      process.kill(process.pid, 'SIGKILL');
    }
    return original(...args);
  };
}

async function run() {
  const cache = new CacheManager(xml).requireCache('c');
  const count = new Uint32Array(1);
  writeSync(1, 'running\n');
  for (const [name, ...args] of stepsOf(seed)) {
    cache[name](...args);
    count[0]++;
    writeSync(progress, count, 0, 4, 0);
    if (count[0] % 200 === 0) await new Promise(setImmediate);
  }
}
run();
