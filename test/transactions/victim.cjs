// Commits, and before each file call from then on copies the directory: just what a kill at that moment would leave.
// With `lastCall` it is really killed there.
const fs = require('node:fs');
const { CacheManager } = require('ehcache-ts');

const { xml, directory, copies, lastCall } = JSON.parse(process.argv[2]);
const NAMES = ['openSync', 'writeSync', 'unlinkSync', 'ftruncateSync', 'renameSync', 'fsyncSync'];
let [calls, isWatching] = [0, false];

function stopHere() {
  if (++calls === lastCall) process.kill(process.pid, 'SIGKILL');
  if (copies === undefined) return;
  isWatching = false;
  fs.cpSync(directory, `${copies}/${calls}`, { recursive: true, filter: (path) => !fs.lstatSync(path).isSocket() });
  isWatching = true;
}

for (const name of NAMES) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (isWatching) stopHere();
    if (isWatching && name === 'writeSync' && args[3] > 40) {
      original(args[0], args[1], args[2], args[3] >> 1, args[4]);
      stopHere();
    }
    return original(...args);
  };
}

const manager = new CacheManager(xml);
const [stock, orders] = ['stock', 'orders'].map((name) => manager.requireCache(name));
manager
  .getTransactionController()
  .run(() => {
    stock.put('apples', 7, { tags: ['fruit'], timeToLiveSeconds: 1000 });
    stock.remove('pears');
    orders.putAll([1, 2, 3].map((id) => [`o${id}`, id]));
    orders.removeByTag('open');
    isWatching = true;
  })
  .then(() => {
    stopHere();
    process.kill(process.pid, 'SIGKILL');
  });
