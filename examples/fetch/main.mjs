// Node's own fetch, with an HTTP cache in front of a small API.
//
//   node examples/fetch/main.mjs
import { once } from 'node:events';
import { createServer } from 'node:http';
import { CacheManager } from 'ehcache-ts';
import { EhcacheUndiciStore } from 'ehcache-ts/http';
import { Agent, interceptors, setGlobalDispatcher } from 'undici';

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const store = new EhcacheUndiciStore(manager.requireCache('responses'));
setGlobalDispatcher(new Agent().compose(interceptors.cache({ store })));

let price = 3;
let requests = 0;
const api = createServer((request, response) => {
  requests++;
  if (request.method === 'POST') price++;
  response.writeHead(200, { 'cache-control': 'max-age=60', vary: 'accept-language' });
  response.end(`${request.headers['accept-language'] === 'de' ? 'Tee' : 'tea'} ${price}`);
});
await once(api.listen(0, '127.0.0.1'), 'listening');

async function ask(method, language) {
  const before = requests;
  const url = `http://127.0.0.1:${api.address().port}/tea`;
  const text = await (await fetch(url, { method, headers: { 'accept-language': language } })).text();
  console.log(`${method} ${language}: ${text}, from the ${requests === before ? 'cache' : 'API'}`);
}

await ask('GET', 'en');
await ask('GET', 'de');
await ask('GET', 'en');
await ask('POST', 'en');
await ask('GET', 'de');

api.close();
await manager.shutdown();
