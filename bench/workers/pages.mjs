import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import express from 'express';
import { nanosPerOperation, openCache, report, settings } from './common.mjs';

const [PAGES, CONNECTIONS, REQUESTS] = [100, 16, 4000];
/** It ends with a byte that no header has, by which the client knows a whole response without parsing it. */
const BODY = `${'<p>Tea costs 3.50</p>'.repeat(500)}\0`;

const MIDDLEWARE = {
  async ours() {
    const { pageCache } = await import('ehcache-ts/http');
    return pageCache(await openCache('maxEntriesLocalHeap="1000" timeToLiveSeconds="3600"'));
  },
  apicache: async () => (await import('apicache')).default.middleware('1 hour'),
};

let renders = 0;
const app = express().use(await MIDDLEWARE[settings.contender]());
app.get('/products/:id', (_, response) => (renders++, response.send(BODY)));
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');

const sockets = Array.from({ length: CONNECTIONS }, () => connect(server.address().port, '127.0.0.1').setNoDelay());
let sent = 0;

function ask(socket, count) {
  const next = () =>
    socket.write(`GET /products/${sent++ % PAGES} HTTP/1.1\r\nHost: shop.test\r\nAccept: text/html\r\n\r\n`);
  return new Promise((resolve) => {
    socket.removeAllListeners('data').on('data', (data) => data.at(-1) === 0 && (--count === 0 ? resolve() : next()));
    next();
  });
}

await ask(sockets[0], PAGES);
const nanos = await nanosPerOperation(REQUESTS, () =>
  Promise.all(sockets.map((each) => ask(each, REQUESTS / CONNECTIONS))),
);
assert.equal(renders, PAGES);
report(nanos / 1000);
// apicache keeps a timer for each page.
process.exit();
