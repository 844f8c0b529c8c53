import { createRequire } from 'node:module';

const { contender, file, by } = JSON.parse(process.argv[2]);
const load = by === 'require' ? createRequire(import.meta.url) : (name) => import(name);
const began = performance.now();

if (contender === 'ours') {
  const { CacheManager } = await load('ehcache-ts');
  const cache = new CacheManager(file).requireCache('cache 19');
  cache.put('k', 1);
  if (cache.getValue('k') !== 1) process.exit(1);
} else if (contender === 'bentocache') {
  const { BentoCache, bentostore } = await load('bentocache');
  const { memoryDriver } = await load('bentocache/drivers/memory');
  new BentoCache({ default: 'memory', stores: { memory: bentostore().useL1Layer(memoryDriver()) } });
}
console.log(performance.now() - began);
