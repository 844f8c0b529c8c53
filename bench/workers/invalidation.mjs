// One process writes the time, and the others note how long it took until they had applied the change.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheManager } from 'ehcache-ts';
import { report, settings } from './common.mjs';

const [WARM_UP, CHANGES] = [200, 500];
const replicator =
  '<cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>';
const xml = `<ehcache name="delay"><cache name="c" maxEntriesLocalHeap="10">${replicator}</cache></ehcache>`;
const manager = new CacheManager(xml, { redis: { url: settings.url } });
const cache = manager.requireCache('c');
await manager.ready();

if (process.send === undefined) {
  const others = Array.from({ length: settings.processes - 1 }, () => fork(process.argv[1], [process.argv[2]]));
  const answers = () => Promise.all(others.map(async (other) => (await once(other, 'message'))[0]));
  await answers();
  const answered = answers();
  for (let count = 0; count < WARM_UP + CHANGES; count++, await sleep(4)) cache.remove(process.hrtime.bigint());
  const delays = (await answered).flat().sort((a, b) => a - b);
  for (const other of others) other.disconnect();
  report([0.5, 0.99].map((share) => delays[Math.floor(delays.length * share)]));
} else {
  const delays = [];
  cache.on('removed', ({ key }) => {
    if (delays.push(Number(process.hrtime.bigint() - key) / 1e6) === WARM_UP + CHANGES)
      process.send(delays.slice(WARM_UP));
  });
  process.on('message', () => {}).send('ready');
}
