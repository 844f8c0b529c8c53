// Compares the estimate of entries' sizes with the real growth of V8's heap and of its Buffers.
import { randomBytes } from 'node:crypto';
import { CacheManager } from 'ehcache-ts';

const word = (length) => randomBytes(length).toString('hex').slice(0, length).split('').join('');
const list = (length, make) => Array.from({ length }, (_, index) => make(index));
const user = (n) => ({ id: n, name: word(12), email: word(24), active: true, score: n + 0.5, city: word(11) });
const order = (n) => ({
  id: n,
  customer: { user: user(n), address: { street: word(20), zip: n } },
  lines: list(5, (line) => ({ sku: word(14), quantity: line, price: line + 0.99 })),
});

const withKeys = (keys) => keys.reduce((object, key) => ((object[key] = 1), object), {});

const SHAPES = {
  'strings of 20 characters': () => word(20),
  'strings of 1,000 characters': () => word(1000),
  'two-byte strings of 500': () => list(500, () => '語').join(''),
  'Buffers of 100 bytes': () => Buffer.from(word(100)),
  'Buffers of 10,000 bytes': () => Buffer.alloc(10_000, 1),
  'flat objects': user,
  'flat objects of 5 numbers': (n) => ({ a: n, b: 2, c: 3, d: 4, e: 5 }),
  'nested objects': order,
  'nested objects from JSON.parse': (n) => JSON.parse(JSON.stringify(order(n))),
  'objects used as tables of 200 keys': () => withKeys(list(200, () => word(12))),
  'objects without a prototype': (n) => Object.assign(Object.create(null), user(n)),
  'objects keyed by 10 ids': (n) => withKeys(list(10, (index) => 5000 + n + index * 9001)),
  'objects with dates': (n) => ({ id: n, created: new Date(), changed: new Date() }),
  'arrays of 100 numbers': (n) => JSON.parse(`[${list(100, (index) => n + index / 3)}]`),
  'arrays of 100 numbers, by push': () => list(100, Number).reduce((array, n) => (array.push(n), array), []),
  'arrays of 20 strings': () => list(20, () => word(16)),
  'arrays of 20 objects': () => list(20, user),
  'Maps of 20 strings': () => new Map(list(20, () => [word(12), word(20)])),
  'Maps of 100 numbers': () => new Map(list(100, (n) => [n, n])),
  'Sets of 50 strings': () => new Set(list(50, () => word(16))),
  // V8 lays these out in a costlier way, of which JavaScript sees no sign.
  'hidden: objects given 30 keys one by one': () => withKeys(list(30, (n) => `field ${n}`)),
  'hidden: objects extended by spreading': (n) => ({ ...user(n), extra: n }),
  'hidden: arrays of boxed fractions': (n) => [null, ...list(100, (index) => n + index / 7)].slice(1),
};

async function memoryInUse() {
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const rows = {};
for (const [shape, make] of Object.entries(SHAPES)) {
  const manager = new CacheManager('<ehcache><cache name="c" maxBytesLocalHeap="1G"/></ehcache>');
  const cache = manager.requireCache('c');
  const before = await memoryInUse();
  for (let n = 0; cache.getStatistics().heap.bytes < 20e6; n++) cache.put(`key ${n}`, make(n));
  const real = (await memoryInUse()) - before;
  const { bytes, entries } = cache.getStatistics().heap;
  rows[shape] = {
    estimate: Math.round(bytes / entries),
    real: Math.round(real / entries),
    'error %': Math.round((bytes / real - 1) * 100),
  };
  await manager.shutdown();
}
console.table(rows);
