// An Express site behind the page cache: a stampede, a conditional request, a visitor who is signed in, and a purge.
//
//   npm install express && node examples/pages/main.mjs
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheManager } from 'ehcache-ts';
import { pageCache } from 'ehcache-ts/http';
import express from 'express';

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const pages = manager.requireCache('pages');
let [price, renders] = ['3.50', 0];

const app = express();
app.use(pageCache(pages));
app.get('/products/:name', async (request, response) => {
  renders++;
  await sleep(50); // the database
  response.set('Cache-Tag', `product:${request.params.name}`);
  response.send(`Tea costs ${price}${request.get('Cookie') === 'user=ada' ? ', Ada' : ''}`);
});

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const visit = (headers) => fetch(`http://127.0.0.1:${server.address().port}/products/tea`, { headers });
const describe = async (response) => `${await response.text()} (${response.headers.get('Cache-Status')})`;

const crowd = await Promise.all(Array.from({ length: 50 }, () => visit()));
console.log(`${crowd.length} visitors at once: ${renders} render`);
console.log(`the next: ${await describe(await visit())}`);
console.log(`with the ETag: ${(await visit({ 'If-None-Match': crowd[0].headers.get('ETag') })).status}`);
console.log(`signed in: ${await describe(await visit({ Cookie: 'user=ada' }))}`);

price = '3.80';
pages.removeByTag('product:tea');
console.log(`after a purge: ${await describe(await visit())}`);

server.close().closeAllConnections();
await manager.shutdown();
