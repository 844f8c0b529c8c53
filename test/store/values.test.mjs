import assert from 'node:assert/strict';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { CacheException } from 'ehcache-ts';
import fc from 'fast-check';
import { errorOf, fakeTimers, openCache, range, recordEvents } from '../support/index.mjs';

class Money {
  constructor(cents) {
    this.cents = cents;
  }
}
class Registry extends Map {}
class NotFound extends Error {}
const classes = { Money, Registry, NotFound, Url: { type: URL, encode: String, decode: (text) => new URL(text) } };

describe('a value that leaves the heap', () => {
  let cache, logger;
  beforeEach(() => ({ cache, logger } = openCache('maxEntriesLocalHeap="1" overflowToDisk="true"', { classes })));

  function roundTrip(value) {
    cache.put('k', value);
    cache.flush();
    assert.ok(cache.isElementOnDisk('k'), logger.warnings[0]);
    return cache.getValue('k');
  }

  const values = {
    text: ['', 'é😀', '\ud800 alone', '\ufeffmark', 'x'.repeat(1_000_000)],
    primitives: [null, false, 0, -0, NaN, -Infinity, 10n ** 30n, 1e-320],
    'what JSON would alter': [
      { a: undefined },
      [-0],
      [NaN],
      { toJSON: 1 },
      JSON.parse('{"__proto__":{"a":1}}'),
      ['r', 0],
    ],
    'odd arrays': [
      Object.assign([], { 3: 1 }),
      Object.assign([1], { x: 2 }),
      Object.assign(new Array(1), { x: 1 }),
      /(a)/.exec('a'),
    ],
    'objects without a prototype': [Object.assign(Object.create(null), { a: [1n] })],
    'built-in classes': [new Date(5), /a/giu, new Map([[{ k: 1 }, new Set([1])]]), Object(1), Object('s'), Object(2n)],
    bytes: [
      Buffer.from('abc'),
      Buffer.alloc(0),
      { b: Buffer.of(1), u: Uint8Array.of(2) },
      new Float64Array([1, 2, 3]).subarray(1),
      new ArrayBuffer(3),
      ...(globalThis.Float16Array ? [globalThis.Float16Array.of(1.5)] : []),
    ],
    errors: [
      Object.assign(new TypeError('bad', { cause: new Date(1) }), { code: 7 }),
      new AggregateError([new Error('a')], 'all'),
    ],
    'registered classes': [
      new Money(5),
      [new URL('file:///a?b')],
      new Registry([[1, new Money(1)]]),
      new NotFound('gone'),
    ],
  };
  for (const [kind, samples] of Object.entries(values)) {
    it(`comes back equal and of the same type: ${kind}`, () => {
      for (const value of samples) assert.deepEqual(roundTrip(value), value);
    });
  }

  it('comes back equal, whatever it is', () => {
    const options = {
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withBoxedValues: true,
    };
    const anything = fc.anything({
      ...options,
      withNullPrototype: true,
      withSparseArray: true,
      withUnicodeString: true,
    });
    // Node does not count two invalid dates as equal.
    const comparable = (value) => !fc.stringify(value).includes('Date(NaN)');
    fc.assert(
      fc.property(anything.filter(comparable), (value) => assert.deepEqual(roundTrip([value]), [value])),
      { seed: 1, numRuns: 500 },
    );
  });

  it('keeps cycles, shared parts and stacks', () => {
    const shared = { n: 1 };
    const error = new Error('x');
    const value = { a: shared, b: shared, error, map: new Map() };
    value.map.set('self', value);
    const back = roundTrip(value);
    expect([back.a === back.b, back.map.get('self') === back, back.error.stack]).to.eql([true, true, error.stack]);
    const twice = roundTrip([shared, shared]);
    expect(twice[0]).to.equal(twice[1]);
  });

  it('shares no memory with the next one read', () => {
    const first = [roundTrip(Buffer.from('aaaa')), roundTrip({ b: Buffer.from('aaaa') }).b];
    roundTrip(Buffer.alloc(100, 'b'));
    expect(first.map(String)).to.eql(['aaaa', 'aaaa']);
  });

  it('may come from another realm', () => {
    const foreign = runInNewContext('({ d: new Date(1), m: new Map([[1, [2]]]), u: Uint8Array.of(3) })');
    assert.deepEqual(roundTrip(foreign), { d: new Date(1), m: new Map([[1, [2]]]), u: Uint8Array.of(3) });
    cache.put('k', foreign);
    expect(cache.removeElement('k', { d: new Date(1), m: new Map([[1, [2]]]), u: Uint8Array.of(3) })).to.equal(true);
  });

  const unstorable = {
    'value.a[1].f is a function': { a: [0, { f() {} }] },
    'value.get("k") is an instance of Other': new Map([['k', new (class Other {})()]]),
    'value is an instance of Euro': new (class Euro extends Money {})(1),
    'value.p is an instance of Promise': { p: Promise.resolve() },
    'value is a Proxy': new Proxy({}, {}),
    'value.s is a symbol': { s: Symbol() },
    'value is an object with symbol properties': { [Symbol()]: 1 },
    'cannot be serialized: no': {
      get x() {
        throw new Error('no');
      },
    },
  };
  for (const [message, value] of Object.entries(unstorable)) {
    it(`stays on the heap, with one warning, when ${message}`, () => {
      const events = recordEvents(cache);
      cache.put('a', value);
      cache.flush();
      expect(cache.getValue('a')).to.equal(value);
      cache.put('b', 1);
      expect(events).to.eql(['put a', 'evicted a', 'put b']);
      expect(logger.warnings).to.have.lengthOf(1);
      expect(logger.warnings[0]).to.include(message);
    });
  }

  it('is a miss if its class cannot decode it', () => {
    const failing = { type: Money, encode: () => 1, decode: () => assert.fail('no') };
    ({ cache, logger } = openCache('overflowToDisk="true"', { classes: { failing } }));
    expect([roundTrip(new Money(1)), cache.getSize(), logger.warnings.length]).to.eql([undefined, 0, 1]);
  });

  it('needs a codec for a class with hidden state', () => {
    class Secret {
      #value = 1;
      read() {
        return this.#value;
      }
    }
    for (const type of [Secret, URL, WeakMap])
      expect(() => openCache('', { classes: { type } })).to.throw(CacheException, 'encode, decode');
  });
});

describe('a value with private fields', () => {
  class Secret {
    #n;
    static of = (n) => ((secret) => ((secret.#n = n), secret))(new Secret());
    static open = (secret) => secret.#n;
  }
  const replaces = (cache, stored, given) => (cache.put('k', stored), cache.replaceIf('k', given, 0));

  it('equals only itself, at any depth', () => {
    const { cache, logger } = openCache();
    const one = Secret.of(1);
    for (const wrap of [(it) => it, (it) => ({ list: [it] }), (it) => new Map([['k', it]])]) {
      expect([replaces(cache, wrap(one), wrap(Secret.of(2))), replaces(cache, wrap(one), wrap(one))]).to.eql([
        false,
        true,
      ]);
    }
    expect(replaces(cache, new URLSearchParams('a=1'), new URLSearchParams('a=2'))).to.equal(false);
    expect(replaces(cache, new URL('file:///a'), new URL('file:///a'))).to.equal(true);
    expect(logger.warnings).to.have.lengthOf(1);
  });

  it('may be one of a native class', () => {
    const classes = { Locale: { type: Intl.Locale, encode: String, decode: (tag) => new Intl.Locale(tag) } };
    const [plain, knowing] = [openCache().cache, openCache('', { classes }).cache];
    const locale = (tag) => ({ locale: new Intl.Locale(tag) });
    for (const make of [locale, (text) => new Blob([text]), (text) => Promise.resolve(text)]) {
      expect([plain, knowing].map((cache) => replaces(cache, make('en'), make('fr')))).to.eql([false, false]);
    }
    expect(replaces(knowing, locale('en'), locale('en'))).to.equal(true);
    if (globalThis.Temporal === undefined) return;
    const day = (text) => globalThis.Temporal.PlainDate.from(text);
    expect(['2020-01-01', '2021-01-01'].map((text) => replaces(plain, day('2020-01-01'), day(text)))).to.eql([
      true,
      false,
    ]);
  });

  it('may differ in a property that its encoding leaves out', () => {
    const { cache } = openCache('', { classes: { Secret: { type: Secret, encode: Secret.open, decode: Secret.of } } });
    const [seen, unseen] = [1, 0].map((reads) => Object.assign(Secret.of(1), { reads }));
    expect(replaces(cache, seen, unseen)).to.equal(true);
  });

  it('is compared by its registered encoding', () => {
    const { cache } = openCache('', { classes: { Secret: { type: Secret, encode: Secret.open, decode: Secret.of } } });
    expect([1, 2].map((n) => replaces(cache, Secret.of(1), Secret.of(n)))).to.eql([true, false]);
  });

  it('needs encode and decode, unless those fields are static', () => {
    class Counted {
      static #made = 0;
      static next() {
        return ++this.#made;
      }
    }
    expect(() => openCache('', { classes: { Secret } })).to.throw('keeps state outside');
    expect(() => openCache('', { classes: { Counted } })).not.to.throw();
  });

  it('is not taken for equal by a comparator that answers with a promise', () => {
    const factories = { Late: () => ({ equals: async () => false }) };
    const { cache } = openCache('', { children: '<elementValueComparator class="Late"/>', factories });
    expect(() => replaces(cache, 1, 2)).to.throw('promise');
  });
});

describe('plain data, which is packed when it is small', () => {
  function roundTrip(cache, value) {
    cache.put('k', value);
    cache.flush();
    assert.ok(cache.isElementOnDisk('k'));
    return cache.getValue('k');
  }

  it('comes back the same on either side of each limit', () => {
    const { cache } = openCache('overflowToDisk="true"');
    const nested = (depth) => (depth === 0 ? 1 : { inner: nested(depth - 1) });
    const values = [
      ...[16_370, 16_384, 16_385, 70_000].flatMap((length) => [['x'.repeat(length)], { text: '語'.repeat(length) }]),
      ...[1800, 1821, 16_384, 70_000].flatMap((length) =>
        [0.5, null].map((item) => Array.from({ length }, () => item)),
      ),
      ...[63, 64, 65].map(nested),
      ['\ud83d', '\ude00'],
      { '\ud83d': '\ud83d' },
      [-0, NaN, Infinity, 2 ** 31, -(2 ** 31), '', {}, []],
      JSON.parse('{"__proto__": {"a": 1}, "2": 1, "1": 2, "toJSON": 3}'),
      Array.from({ length: 600 }, (_, n) => ({ [`k${n % 7}`]: n, last: n })),
    ];
    for (const value of values) assert.deepStrictEqual(roundTrip(cache, value), value);
  });

  it('comes back the same whatever it is', () => {
    const { cache } = openCache('overflowToDisk="true"');
    const same = (value) => assert.deepStrictEqual(roundTrip(cache, value), value);
    fc.assert(
      fc.property(
        fc.jsonValue({ stringUnit: 'binary' }).map((value) => JSON.parse(JSON.stringify([value]))),
        same,
      ),
      { seed: 5, numRuns: 500 },
    );
  });

  it('is not disturbed by a getter that stores another value', () => {
    const [outer, inner] = [1, 2].map(() => openCache('overflowToDisk="true"').cache);
    const value = {
      before: 'a',
      get middle() {
        return roundTrip(inner, { other: 'b' }).other;
      },
      after: 'c',
    };
    assert.deepStrictEqual(roundTrip(outer, value), { before: 'a', middle: 'b', after: 'c' });
  });
});

describe('a Date from fake timers', () => {
  it('is a date as a key, in a comparison and on disk, also after the timers have gone', () => {
    const timers = fakeTimers();
    const { cache, logger } = openCache('overflowToDisk="true"');
    const fake = new Date(5);
    cache.put(fake, { at: fake });
    timers.uninstall();
    cache.flush();
    assert.deepEqual([cache.getValue(new Date(5)), logger.warnings], [{ at: new Date(5) }, []]);
    expect(cache.removeElement(new Date(5), { at: fake })).to.equal(true);
  });

  it('does not make one of a subclass of its own', () => {
    fakeTimers();
    const { cache } = openCache('copyOnWrite="true"');
    expect(() => cache.put('k', new (class Birthday extends Date {})())).to.throw('an instance of Birthday');
  });
});

describe('the advice about a value that cannot be stored', () => {
  const adviceOn = (value, classes) =>
    errorOf(() => openCache('copyOnWrite="true"', { classes }).cache.put('k', value)).message;

  /** As decimal.js and big.js are made. */
  function Decimal() {
    this.constructor = Decimal;
  }
  Decimal.prototype = {};
  class Id {
    [Symbol('id')] = 1;
  }
  class Secret {
    #text = 'x';
    toString() {
      return this.#text;
    }
  }
  class DateTime {
    zone = new (class Zone {})();
  }

  it('is to give encode and decode, where the class alone would not do', () => {
    for (const value of [new Decimal(), new Id(), new Secret(), new URL('file:///')])
      expect(adviceOn(value)).to.include(
        `Register ${value.constructor.name} in the "classes" option as { type, encode`,
      );
    expect(adviceOn([new Money(1)]))
      .to.include('Register its class')
      .and.not.include('encode');
  });

  it('names the registered class whose insides are the obstacle', () => {
    for (const type of [Decimal, Id, DateTime])
      expect(adviceOn(new type(), { Mine: type })).to.include(
        'Register Mine in the "classes" option as { type, encode',
      );
    expect(adviceOn([new Money(1), () => {}], classes)).not.to.include('encode');
  });
});

describe('a deeply nested value', () => {
  const chainOf = (depth, link) => range(depth).reduce((next) => link(next), 1n);
  const links = [(next) => ({ next }), (next) => [next], (next) => new Map([[1, next]]), (next) => new Money(next)];

  it('is copied and compared at a depth of 500', () => {
    const { cache } = openCache('copyOnRead="true" copyOnWrite="true"', { classes });
    for (const link of links) {
      cache.put('k', chainOf(500, link));
      expect(cache.removeElement('k', chainOf(500, link))).to.equal(true);
    }
  });

  it('is weighed at any depth, and refused with a CacheException where it has to be copied or compared', () => {
    const { cache } = openCache('maxBytesLocalHeap="100M"', { classes });
    const copying = openCache('copyOnWrite="true"', { classes }).cache;
    for (const link of links) {
      const [value, equal] = [chainOf(20_000, link), chainOf(20_000, link)];
      cache.put('k', value);
      expect(() => cache.replaceIf('k', equal, 1)).to.throw(CacheException, 'nested too deeply');
      expect(() => copying.put('k', value)).to.throw(CacheException, 'nested too deeply');
      expect(cache.removeElement('k', value)).to.equal(true);
    }
  });
});
