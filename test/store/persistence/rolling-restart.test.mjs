import { readdirSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { Caching } from 'ehcache-ts/jcache';
import { EhcacheStore } from 'ehcache-ts/session';
import { ehcacheJson } from '../../cli/ehcache.mjs';
import { breakFileSystem, cacheXml, errorOf, filesIn, range, runNode } from '../../support/index.mjs';
import { openPersistent } from '../../support/persistent.mjs';

/** An owner with the keys a to d, of which b has a tag, and a second manager that started beside it. */
function overlap(options) {
  const old = openPersistent('', options);
  for (const key of 'abcd') old.cache.put(key, 'old', { tags: key === 'b' ? ['t'] : [] });
  old.cache.flush();
  const open = () => openPersistent('', { ...options, directory: old.directory });
  const controlFolder = join(old.directory, '.ehcache-ts');
  const journals = () => filesIn(controlFolder).filter((path) => path.endsWith('.journal'));
  return { old, guest: open(), open, controlFolder, journals };
}

const keysOf = ({ cache }) => cache.getKeys().sort().join('');

describe('a rolling restart', () => {
  const jcacheOf = ({ manager }) => Caching.getCachingProvider().getCacheManager(manager).getCache('c');
  const CHANGES = {
    nothing: [({ cache }) => cache.get('a'), 'abcd'],
    'a put': [({ cache }) => cache.put('a', 'new'), 'bcd'],
    'a load': [({ cache }) => cache.getOrLoad('a', () => 'new'), 'bcd'],
    'a removal of a key that it never had': [({ cache }) => cache.remove('a'), 'bcd'],
    'a conditional removal': [({ cache }) => cache.removeElement('a', 'old'), 'bcd'],
    'a removal by tag': [({ cache }) => cache.removeByTag('t'), 'acd'],
    'removeAll()': [({ cache }) => cache.removeAll(), ''],
    "JCache's removeAll()": [(guest) => jcacheOf(guest).removeAll(), ''],
  };
  for (const [name, [change, left]] of Object.entries(CHANGES)) {
    it(`loses just what the new manager made stale by ${name}`, async () => {
      const { old, guest, open, controlFolder } = overlap();
      await change(guest);
      await guest.manager.shutdown();
      await old.manager.shutdown();
      const next = open();
      expect([keysOf(next), next.logger.warnings]).to.eql([left, []]);
      next.cache.put('a', 'later');
      const last = next.restart();
      expect([last.cache.getValue('a'), last.cache.getSize()]).to.eql(['later', new Set(`a${left}`).size]);
      await last.manager.shutdown();
      expect(readdirSync(controlFolder)).to.eql([]);
    });
  }

  it('tells keys of all types apart', () => {
    const { old, guest, open } = overlap();
    const keys = [1, '1', 1n, [1], { a: new Date(1) }, 'two\nlines', '\ud800', '\ud801'];
    for (const key of keys) old.cache.put(key, 'old');
    keys.forEach((key, index) => index % 2 === 0 && guest.cache.remove(key));
    for (const { manager } of [old, guest]) manager.shutdown();
    const { cache } = open();
    expect(keys.map((key) => cache.has(key))).to.eql(keys.map((_, index) => index % 2 === 1));
  });

  it('brings no session back', async () => {
    const { old, guest, open } = overlap();
    const call = ({ cache }, name, ...args) =>
      promisify(EhcacheStore.prototype[name]).call(new EhcacheStore(cache), ...args);
    for (const id of 'xy') await call(old, 'set', id, { cookie: {}, user: id });
    await call(guest, 'destroy', 'x');
    await old.manager.shutdown();
    const next = open();
    expect(await call(next, 'length')).to.equal(1);
    await call(guest, 'clear');
    expect(await call(next, 'get', 'y')).to.equal(null);
  });

  it('brings nothing back after both processes were killed', async () => {
    const { old, guest, open } = overlap();
    for (const { manager } of [guest, old]) manager.shutdown();
    const start = async (change) => {
      const child = runNode(`
        const cache = new CacheManager(${JSON.stringify(cacheXml('diskPersistent="true"', old))}, { logger: { warn() {}, error() {} } }).getCache('c');
        ${change};
        require('node:fs').writeSync(1, 'done\\n');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`);
      await child.nextLine();
      return child;
    };
    const children = [await start("cache.remove('c')"), await start("cache.put('a', 'new'); cache.removeByTag('t')")];
    await Promise.all(children.map((child) => child.kill()));
    expect(keysOf(open())).to.equal('d');
  });

  it('has a third manager drop what it inherited as the second changes it, and keep what it wrote', () => {
    const { old, guest, open } = overlap();
    guest.cache.remove('a');
    old.manager.shutdown();
    const third = open();
    third.cache.putAll([...'ad'].map((key) => [key, 'third']));
    guest.cache.removeByTag('t');
    guest.cache.put('d', 'second');
    expect([...'abcd'].map((key) => third.cache.getValue(key))).to.eql(['third', undefined, 'old', 'third']);
    guest.manager.shutdown();
    expect(keysOf(third.restart())).to.equal('ac');
  });

  it('notes a key once, and again after an owner has taken the journal', () => {
    const { old, guest, journals } = overlap();
    for (const value of range(100)) guest.cache.put('a', value);
    const second = old.restart();
    expect(journals()).to.eql([]);
    second.cache.put('a', 'of the second owner');
    guest.cache.remove('a');
    expect(keysOf(second.restart())).to.equal('bcd');
  });

  it('has `ehcache inspect` count what the next owner will keep', async () => {
    const { old, guest, open } = overlap();
    guest.cache.remove('a');
    for (const { manager } of [old, guest]) manager.shutdown();
    const { caches } = await ehcacheJson(old.directory, ['inspect', '.']);
    expect([caches[0].entries, keysOf(open())]).to.eql([3, 'bcd']);
  });

  it('writes a journal again that a cleaner has removed', () => {
    const { old, guest, journals } = overlap();
    guest.cache.remove('a');
    rmSync(journals()[0]);
    guest.manager.shutdown();
    expect(keysOf(old.restart())).to.equal('bcd');
  });

  const LOSSES = {
    'is cut off': ({ guest, journals }) => (guest.cache.remove('a'), truncateSync(journals()[0], 10)),
    'cannot be written': ({ guest }) => {
      const mend = breakFileSystem(['writeSync'], () => true);
      guest.cache.remove('a');
      mend();
    },
    'is full': ({ guest }) => range(17).forEach((key) => guest.cache.remove(String(key).padEnd(2 ** 20 + key))),
  };
  for (const [name, lose] of Object.entries(LOSSES)) {
    it(`keeps nothing if the journal ${name}`, () => {
      const both = overlap();
      lose(both);
      both.guest.manager.shutdown();
      expect(keysOf(both.old.restart())).to.equal('');
    });
  }

  it('throws under synchronousWrites while a change is not in the journal, and catches up', () => {
    const { old, guest } = overlap({ isSynchronous: true });
    const mend = breakFileSystem(['openSync'], () => true, 'EMFILE');
    expect(errorOf(() => guest.cache.remove('a')).cause.code).to.equal('EMFILE');
    mend();
    guest.manager.shutdown();
    expect(keysOf(old.restart())).to.equal('bcd');
  });
});
