// Compares the estimate of entries' sizes with the real growth of V8's heap and of its Buffers.
import { randomBytes } from 'node:crypto';
import { CacheManager } from 'ehcache-ts';

const pool = randomBytes(2 ** 20);
const word = (length, at = Math.floor(Math.random() * (pool.length - length))) =>
  pool.toString('hex', at, at + Math.ceil(length / 2));
const slug = () => word(12).replace(/\d/g, (digit) => 'ghijklmnop'[digit]);
const list = (length, make) => Array.from({ length }, (_, index) => make(index));
const user = (n) => ({ id: n, name: word(12), email: word(24), active: true, score: n + 0.5, city: word(11) });
const order = (n) => ({
  id: n,
  customer: { user: user(n), address: { street: word(20), zip: n } },
  lines: list(5, (line) => ({ sku: word(14), quantity: line, price: line + 0.99 })),
});

const withKeys = (keys) => keys.reduce((object, key) => ((object[key] = 1), object), {});

const parsed = (value) => JSON.parse(JSON.stringify(value));
const COLUMNS = list(80, (index) => `column_${index}`);
const row = (width, n, into = {}) => {
  for (let index = 0; index < width; index++) into[COLUMNS[index]] = [n, word(16), null, word(30)][index % 4];
  return into;
};
const OTHER = list(30, (index) => `other_${index}`);
const TEMPLATE = parsed(row(30, 0));
class Entity {}
class WideEntity {}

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
  'JSON with 30 fields': (n) => parsed(row(30, n)),
  'JSON with 80 fields': (n) => parsed(row(80, n)),
  'JSON of 20 rows of 10 fields': (n) => parsed(list(20, () => row(10, n))),
  'rows of 10 columns, set one by one': (n) => row(10, n),
  'rows of 18 columns, set one by one': (n) => row(18, n),
  'rows of 30 columns, copied from a template': (n) => row(30, n, { ...TEMPLATE }),
  'entities of 12 columns': (n) => row(12, n, new Entity()),
  'entities of 30 columns': (n) => row(30, n, new WideEntity()),
  'maps of 1 text id': () => withKeys([word(24)]),
  'maps of 5 text ids': () => withKeys(list(5, () => word(24))),
  'maps of 15 text ids': () => withKeys(list(15, () => word(24))),
  'maps of 42 text ids': () => withKeys(list(42, () => word(24))),
  'maps of 50 text ids': () => withKeys(list(50, () => word(24))),
  'maps of 5 text ids, from JSON': () => parsed(withKeys(list(5, () => word(24)))),
  'maps of 50 text ids, from JSON': () => parsed(withKeys(list(50, () => word(24)))),
  'maps of 50 text ids, from entries': () => Object.fromEntries(list(50, () => [word(24), 1])),
  'maps of 10 slugs': () => withKeys(list(10, slug)),
  'maps of 50 text ids to rows': (n) => Object.fromEntries(list(50, () => [word(24), user(n)])),
  'maps of 20 small ids': (n) => withKeys(list(20, (index) => (n * 31 + index * 47) % 1000)),
  'maps of 20 small ids, from JSON': (n) => parsed(withKeys(list(20, (index) => (n * 31 + index * 47) % 1000))),
  'maps of 200 ids in a row': () => withKeys(list(200, (index) => index + 1)),
  'maps of 200 large ids': (n) => withKeys(list(200, (index) => 100_000 + n + index * 977)),
  'maps of 20 ids, small and large': (n) => withKeys(list(20, (index) => 3 + index * (n + 5000))),
  // V8 lays these out in a costlier way, of which JavaScript sees no sign.
  'hidden: rows of 30 columns, set one by one': (n) =>
    list(30, Number).reduce(
      (into, index) => ((into[OTHER[index]] = [n, word(16), null, word(30)][index % 4]), into),
      {},
    ),
  'hidden: objects with a deleted property': (n) => ((each) => (delete each.email, each))(user(n)),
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
  for (let n = 0; cache.getStatistics().heap.bytes < 10e6; n++) cache.put(`key ${n}`, make(n));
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
