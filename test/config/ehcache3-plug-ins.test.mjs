import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CacheConfiguration, Configuration, ConfigurationFactory } from 'ehcache-ts';
import { putEach, randomIntegers, range, recordingLogger, scratchDirectory, startManager } from '../support/index.mjs';

const config = (body) => `<config xmlns="http://www.ehcache.org/v3">${body}</config>`;
const loaderWriter = (more = '') => `<loader-writer><class>Table</class>${more}</loader-writer>`;
const cacheWith = (body) => config(`<cache alias="c">${body}<heap>10</heap></cache>`);

describe("Ehcache 3's <loader-writer>", () => {
  it('loads and writes for each cache of its template, and starts and stops once', async () => {
    const calls = [];
    const note = (name) => (key, value) => void calls.push([name, key, value].filter(Boolean).join(' '));
    const table = {
      load: (key) => `row ${key}`,
      loadAll: (keys) => new Map(keys.map((key) => [key, `bulk ${key}`])),
      ...Object.fromEntries(['init', 'write', 'delete', 'dispose'].map((name) => [name, note(name)])),
    };
    const xml = config(`<cache-template name="t">${loaderWriter()}<heap>5</heap></cache-template>
      <cache alias="a" uses-template="t"/><cache alias="b" uses-template="t"/>`);
    const manager = startManager(xml, { factories: { Table: table } });
    const [a, b] = [manager.getCache('a'), manager.getCache('b')];
    expect((await a.getWithLoader('k')).value).to.equal('row k');
    expect([...(await b.getAllWithLoader(['x', 'y'])).values()]).to.eql(['bulk x', 'bulk y']);
    await a.putWithWriter('k', 'new');
    await b.removeWithWriter('x');
    await manager.shutdown();
    expect(calls).to.eql(['init', 'write k new', 'delete x', 'dispose']);
  });

  it('writes behind, in batches of pairs', async () => {
    const batches = [];
    const table = { load() {}, write() {}, delete() {}, writeAll: (entries) => batches.push(entries) };
    const behind = `<write-behind size="3" concurrency="1"><batching batch-size="\${n}" coalesce="true">
      <max-write-delay unit="minutes">5</max-write-delay></batching></write-behind>`;
    const manager = startManager(cacheWith(loaderWriter(behind)), {
      factories: { Table: table },
      properties: { n: 10 },
    });
    const cache = manager.getCache('c');
    expect(cache.getCacheConfiguration().getCacheWriterConfiguration()).to.include({
      maxWriteDelay: 300,
      writeBehindMaxQueueSize: 30,
    });
    for (const [index, key] of [...'aba'].entries()) await cache.putWithWriter(key, index);
    await manager.shutdown();
    expect(batches.map(Object.fromEntries)).to.eql([{ a: 2, b: 1 }]);
  });

  it('is left out with a warning where it cannot be used', () => {
    const faulty = {
      'class "Table" is not known': loaderWriter(),
      'names no class': '<loader-writer/>',
      'no attribute "klass"': '<loader-writer klass="Table"/>',
      'size must be a whole number': loaderWriter('<write-behind size="0"><non-batching/></write-behind>'),
      'needs a batch-size': loaderWriter('<write-behind><batching/></write-behind>'),
    };
    for (const [words, body] of Object.entries(faulty)) {
      const logger = recordingLogger();
      expect(startManager(cacheWith(body), { logger }).getCache('c').getRegisteredCacheWriter()).to.equal(null);
      expect(logger.warnings.join()).to.include(words);
    }
    expect(() => startManager(cacheWith(loaderWriter()), { factories: { Table: { load() {} } } })).to.throw(
      'write, delete',
    );
  });
});

describe('an eviction advisor', () => {
  const keepGold = { adviseAgainstEviction: (_key, value) => value === 'gold' };
  function open(configuration, advisor = keepGold, options = {}) {
    const whole = new Configuration().diskStore(scratchDirectory()).cache(configuration.evictionAdvisor(advisor));
    return startManager(whole, options).getCache('c');
  }

  it('comes from a template', () => {
    const xml = config(`<cache-template name="t"><eviction-advisor>Gold</eviction-advisor></cache-template>
      <cache alias="c" uses-template="t"><heap>2</heap></cache>`);
    const cache = startManager(xml, { factories: { Gold: keepGold } }).getCache('c');
    cache.put('kept', 'gold');
    putEach(cache, 'abc');
    expect(cache.getKeys()).to.eql(['kept', 'c']);
  });

  const layouts = {
    ...Object.fromEntries(
      ['LRU', 'LFU', 'FIFO', 'LIFO', 'CLOCK', 'ADAPTIVE'].map((policy) => [
        policy,
        () => new CacheConfiguration('c', 8).memoryStoreEvictionPolicy(policy),
      ]),
    ),
    'a temporary disk': () => new CacheConfiguration('c', 2).overflowToDisk(true).maxEntriesLocalDisk(6),
    'a persistent disk': () => new CacheConfiguration('c', 2).diskPersistent(true).maxEntriesLocalDisk(8),
  };
  for (const [name, layout] of Object.entries(layouts)) {
    it(`keeps what it last advised on, within the limit, with ${name}`, () => {
      const [cache, random, gold] = [open(layout()), randomIntegers(7), new Set()];
      for (const step of range(600)) {
        const key = random(20);
        const choice = random(10);
        if (step === 300) cache.getCacheConfiguration().setMemoryStoreEvictionPolicy('FIFO');
        if (choice < 3) cache.get(key);
        else {
          gold.delete(key);
          if (choice === 3) cache.remove(key);
          else if (choice < 6 && gold.size < 4) cache.put(key, (gold.add(key), 'gold'));
          else cache.put(key, 'plain');
        }
        expect(cache.getKeys()).to.include.members([...gold]);
      }
      for (const key of range(30)) cache.put(key, 'gold');
      expect([cache.getSize(), cache.has(29)]).to.eql([8, true]);
    });
  }

  it('counts as no advice when it fails, with one warning', () => {
    for (const adviseAgainstEviction of [() => null.gold, async () => true]) {
      const logger = recordingLogger();
      const cache = open(new CacheConfiguration('c', 2), { adviseAgainstEviction }, { logger });
      putEach(cache, 'abc');
      expect([cache.getKeys(), logger.warnings.length]).to.eql([['b', 'c'], 1]);
      expect(() => cache.getCacheConfiguration().setEvictionAdvisor(null)).to.throw('while running');
    }
  });
});

describe("Ehcache 3's <multi:configurations>", () => {
  const heap = (entries) => `<config><cache alias="c"><heap>${entries}</heap></cache></config>`;
  const variant = (type, entries) => `<m:variant type="${type}">${heap(entries)}</m:variant>`;
  const one = (identity, body) => `<m:configuration identity="${identity}">${body}</m:configuration>`;
  const multi = (...parts) =>
    `<m:configurations xmlns:m="http://www.ehcache.org/v3/multi">${parts.join('')}</m:configurations>`;
  const both = (entries) => multi(one('plain', heap(1)), one('varied', variant('dev', 2) + variant('prod', entries)));
  const read = (xml, options) => {
    const configuration = ConfigurationFactory.parseConfiguration(xml, options);
    return [configuration.getName(), configuration.getCacheConfigurations().get('c').getMaxEntriesLocalHeap()];
  };

  it('needs an option only where there is a choice', () => {
    expect(read(multi(one('only', variant('dev', 4))))).to.eql(['only', 4]);
    expect(read(both(3), { identity: 'plain', variant: 'prod' })).to.eql(['plain', 1]);
    expect(() => read(both(3))).to.throw('"identity" to one of plain, varied');
    expect(() => read(both(3), { identity: 'varied' })).to.throw('"variant" to one of dev, prod');
    expect(() => read(both(3), { identity: 'varied', variant: 'prod1' })).to.throw('Did you mean "prod"?');
    expect(() => read(both(3), { identity: 1 })).to.throw('identity must be a string');
  });

  it('is refused if it is not clear', () => {
    expect(() => read(multi())).to.throw('has no <configuration>');
    expect(() => read(multi(one('a', heap(1)), one('a', heap(2))))).to.throw('duplicate identity');
    expect(() => read(multi(one('a', '')))).to.throw('exactly one <config>');
    expect(() => read(multi(one('a', heap(1) + variant('dev', 1))))).to.throw('<config> cannot stand');
  });

  it('is reloaded with the same choice', () => {
    const file = join(scratchDirectory(), 'ehcache.xml');
    writeFileSync(file, both(3));
    const manager = startManager(file, { identity: 'varied', variant: 'prod' });
    writeFileSync(file, both(30));
    manager.reloadConfiguration();
    expect(manager.getCache('c').getCacheConfiguration().getMaxEntriesLocalHeap()).to.equal(30);
  });

  it('is the only file that the options are for', () => {
    const logger = recordingLogger();
    read(heap(1), { variant: 'dev', logger });
    expect(logger.warnings.join()).to.include('"variant" has no effect');
  });
});
