// A site takes its prices from another server. That server is stopped, and the site stays up.
//
//   node examples/outage/main.mjs
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheManager } from 'ehcache-ts';

const logger = { warn() {}, error: (_, message) => console.log(`  logged: ${message}`) };
const manager = new CacheManager(new URL('ehcache.xml', import.meta.url), { logger });
const prices = manager.requireCache('prices');

async function listen(server, port = 0) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function stop(server) {
  server.close().closeAllConnections();
  await once(server, 'close');
}

let price = '3.50';
const origin = createServer((_, response) => response.end(price));
const originPort = await listen(origin);
const fetchPrice = async (path, { signal }) =>
  (await fetch(`http://127.0.0.1:${originPort}${path}`, { signal })).text();

const site = createServer((request, response) =>
  prices.getOrLoad(request.url, fetchPrice).then(
    (found) => response.end(found),
    () => response.writeHead(503).end('unavailable'),
  ),
);
const sitePort = await listen(site);
const visit = (path) => fetch(`http://127.0.0.1:${sitePort}${path}`).then((response) => response.text());

console.log(`The origin is up: tea is ${await visit('/tea')}.`);

await stop(origin);
await sleep(1100);
console.log('The origin is stopped, and the entry has expired.');
const answers = await Promise.all(Array.from({ length: 20 }, () => visit('/tea')));
console.log(`  20 visitors: tea is ${[...new Set(answers)]}, from ${prices.getStatistics().staleHits} stale hits.`);
console.log(`  coffee was never cached: ${await visit('/coffee')}.`);

price = '3.80';
await listen(origin, originPort);
while ((await visit('/tea')) !== price) await sleep(100);
console.log(`The origin is back: tea is ${await visit('/tea')}.`);

await Promise.all([stop(site), stop(origin), manager.shutdown()]);
