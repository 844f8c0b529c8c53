import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { IllegalArgumentException } from 'ehcache-ts';
import { openCache, randomIntegers } from '../support/index.mjs';

describe('keys', () => {
  it('keeps apart keys that only look alike, and gives each back', () => {
    const { cache } = openCache();
    const keys = [
      1,
      '1',
      1n,
      true,
      'true',
      '',
      NaN,
      [1],
      ['1'],
      [1n],
      [[1]],
      '[1]',
      '\0["a",1]',
      '\0',
      { 0: 1 },
      [],
      {},
    ];
    keys.push(
      [null],
      [undefined],
      [NaN],
      ['u'],
      [['u']],
      { a: undefined },
      new Date(1),
      [new Date(1)],
      JSON.parse('{"__proto__":1}'),
    );
    keys.forEach((key, index) => cache.put(key, index));
    expect(keys.map((key) => cache.getValue(key))).to.eql(keys.map((_, index) => index));
    expect(cache.getKeys()).to.eql(keys);
  });

  it('compares objects by value, in any order and from any realm', () => {
    const { cache } = openCache();
    cache.put({ a: 1, b: [new Date(5), { c: 2 }] }, 'found');
    expect(cache.getValue(runInNewContext('({ b: [new Date(5), { c: 2 }], a: 1 })'))).to.equal('found');
  });

  it('is not affected by a change to a key after the put', () => {
    const { cache } = openCache();
    const key = { id: 1 };
    cache.put(key, 'one');
    key.id = 2;
    cache.getKeys()[0].id = 3;
    expect([...cache]).to.eql([[{ id: 1 }, 'one']]);
  });

  it('refuses everything else', () => {
    const { cache } = openCache();
    const circular = [];
    circular.push(circular);
    for (const key of [
      null,
      undefined,
      Symbol(),
      () => {},
      new Map(),
      new (class A {})(),
      [Buffer.of(1)],
      circular,
      { [Symbol()]: 1 },
    ]) {
      expect(() => cache.put(key, 1)).to.throw(IllegalArgumentException, 'A key cannot be');
      expect(() => cache.get(key)).to.throw(IllegalArgumentException);
    }
  });
});

describe('keys in a cache that is large enough for its own hash table', () => {
  it('are found, removed and listed as in a Map', () => {
    const { cache } = openCache('maxEntriesLocalHeap="0"');
    const [model, random] = [new Map(), randomIntegers(7)];
    const kinds = [
      (n) => n,
      (n) => -n,
      (n) => String(n),
      (n) => n + 0.5,
      BigInt,
      (n) => `語${n}`.padEnd(38 + (n % 5), 'x'),
    ];
    for (let step = 0; step < 150_000; step++) {
      const key = kinds[random(kinds.length)](random(4000));
      if (cache.getValue(key) !== model.get(key)) expect.fail(`${key} at step ${step}`);
      if (random(4) === 0) cache.remove((model.delete(key), key));
      else cache.put(key, model.set(key, step).get(key));
    }
    expect(model.size).to.be.above(16_000);
    expect(cache.getKeys()).to.eql([...model.keys()]);
    cache.removeAll();
    cache.put(1, 1);
    expect([...cache]).to.eql([[1, 1]]);
  });
});
