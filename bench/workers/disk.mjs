import assert from 'node:assert/strict';
import { makeKeys, openCache, report, seededRandom, settings } from './common.mjs';

const { contender, directory, count } = settings;

/** `write` ends when a kill would lose nothing. Neither we nor lmdb wait for the disk itself. */
const CONTENDERS = {
  async ours() {
    const cache = await openCache('maxEntriesLocalHeap="100" diskPersistent="true"', directory);
    return {
      put: (key, value) => cache.put(key, value),
      flush: () => cache.flush(),
      get: (key) => cache.getValue(key),
    };
  },
  async lmdb() {
    const database = (await import('lmdb')).open({ path: directory, noSync: true });
    return {
      put: (key, value) => void database.put(key, value),
      flush: () => database.committed,
      get: (key) => database.get(key),
    };
  },
  async cacache() {
    const cacache = (await import('cacache')).default;
    return {
      put: (key, value) => cacache.put(directory, key, JSON.stringify(value)),
      flush() {},
      get: async (key) => JSON.parse((await cacache.get(directory, key)).data),
    };
  },
};

const random = seededRandom();
const letters = Buffer.alloc(100_000).map(() => 97 + random() * 26);
const text = (length) => ((at) => letters.toString('latin1', at, at + length))(Math.floor(random() * 99_000));
/** About 900 bytes as JSON. */
const valueOf = (id) => ({
  id,
  name: text(20),
  email: text(30),
  active: true,
  score: id / 8,
  tags: [text(8), text(8), text(8)],
  address: { street: text(30), city: text(12), zip: 10_000 + (id % 1000) },
  biography: text(650),
});
const keys = makeKeys(count);
const values = keys.map((_, id) => valueOf(id));
const { put, flush, get } = await CONTENDERS[contender]();
const isAsynchronous = contender === 'cacache';

globalThis.gc();
let began = performance.now();
for (let id = 0; id < count; id++) {
  const done = put(keys[id], values[id]);
  if (isAsynchronous) await done;
}
await flush();
const write = ((performance.now() - began) * 1000) / count;

began = performance.now();
for (let reads = 0; reads < count; reads++) {
  const id = Math.floor(random() * count);
  assert.equal((isAsynchronous ? await get(keys[id]) : get(keys[id])).id, id);
}
report({ write, read: ((performance.now() - began) * 1000) / count });
