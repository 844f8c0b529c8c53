// Moves money between two caches. Twenty transfers run at once, and none is lost or left half done.
//
//   node examples/transfer/main.mjs
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheManager } from 'ehcache-ts';

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const [checking, savings] = [manager.requireCache('checking'), manager.requireCache('savings')];
const transactions = manager.getTransactionController();
checking.put('ada', 150);
savings.put('ada', 0);

async function transfer(owner, amount) {
  savings.put(owner, savings.getValue(owner) + amount);
  await sleep(1); // a call to a fraud check, say
  const left = checking.getValue(owner) - amount;
  if (left < 0) throw new Error('not enough money');
  checking.put(owner, left);
}

const transfers = Array.from({ length: 20 }, () => transactions.run(() => transfer('ada', 10), { retries: 20 }));
const refused = (await Promise.allSettled(transfers)).filter(({ status }) => status === 'rejected');
console.log(`${refused.length} refused: ${refused[0].reason.message}`);
console.log(`checking ${checking.getValue('ada')}, savings ${savings.getValue('ada')}`);

await manager.shutdown();
