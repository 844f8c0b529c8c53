// The commands a second that Redis runs for processes that have used each of their caches once, and now do nothing.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'redis';
import { importOurs, report, settings } from './common.mjs';

const { url, processes, caches } = settings;
const [SETTLING_MILLIS, COUNTING_MILLIS] = [3000, 10_000];

if (process.send === undefined) {
  const idlers = Array.from({ length: processes }, () => fork(process.argv[1], [process.argv[2]]));
  await Promise.all(idlers.map((idler) => once(idler, 'message')));
  await sleep(SETTLING_MILLIS);
  const client = await createClient({ url }).connect();
  // Redis counts each command inside a script too.
  const commandsSoFar = async () => Number(/total_commands_processed:(\d+)/.exec(await client.info('stats'))[1]);
  const [before, began] = [await commandsSoFar(), performance.now()];
  await sleep(COUNTING_MILLIS);
  const commandsButOurOwn = (await commandsSoFar()) - before - 1;
  report((commandsButOurOwn * 1000) / (performance.now() - began));
  client.destroy();
  for (const idler of idlers) idler.disconnect();
} else {
  const { CacheManager } = await importOurs();
  const names = Array.from({ length: caches }, (_, n) => `c${n}`);
  const xmlOf = (name) =>
    `<cache name="${name}" maxEntriesLocalHeap="100" timeToLiveSeconds="3600"><terracotta/></cache>`;
  const manager = new CacheManager(`<ehcache name="idle">${names.map(xmlOf).join('')}</ehcache>`, { redis: { url } });
  await manager.ready();
  for (const name of names) await manager.getAsyncCache(name).put(process.pid, name);
  process.on('message', () => {}).send('ready');
}
