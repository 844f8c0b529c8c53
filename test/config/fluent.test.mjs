import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect } from 'chai';
import { CacheConfiguration, Configuration, ConfigurationFactory, IllegalArgumentException } from 'ehcache-ts';
import { elements, membersOf, schema } from '../../scripts/schema.mjs';
import { referencePage } from '../../scripts/reference-page.mjs';
import { errorOf, recordingLogger, ROOT, scratchDirectory, startManager } from '../support/index.mjs';

describe('a configuration built in code', () => {
  it('starts a manager', () => {
    const directory = scratchDirectory();
    const users = new CacheConfiguration('users', 1).timeToLiveSeconds(0.5).persistence({ strategy: 'localTempSwap' });
    const manager = startManager(
      new Configuration()
        .name('shop')
        .diskStore('/first')
        .diskStore(directory)
        .defaultCache(new CacheConfiguration().maxElementsInMemory(3))
        .cache(users),
    );
    manager.addCache('other');
    expect([manager.getName(), manager.getDiskStorePath()]).to.eql(['shop', directory]);
    const live = manager.requireCache('users').getCacheConfiguration();
    expect([live.getTimeToLiveSeconds(), live.isOverflowToDisk()]).to.eql([0.5, true]);
    expect(manager.getConfiguration().getCacheConfigurations().get('users')).to.equal(live);
    expect(manager.requireCache('other').getCacheConfiguration().getMaxEntriesLocalHeap()).to.equal(3);
  });

  it('refuses a bad value at once, and stays as it was', () => {
    const cache = new CacheConfiguration('c', 5).timeToLiveSeconds(9);
    for (const bad of [-1, NaN, Infinity, '5', null, undefined, {}, [], [1]]) {
      expect(() => cache.setTimeToLiveSeconds(bad), String(bad)).to.throw(
        IllegalArgumentException,
        'timeToLiveSeconds',
      );
    }
    expect(() => cache.maxEntriesLocalHeap(1.5)).to.throw('whole number');
    expect(() => cache.pinning({ stor: 'inCache' })).to.throw('Did you mean "store"?');
    expect(() => new Configuration().diskStore()).to.throw(IllegalArgumentException);
    expect([cache.getTimeToLiveSeconds(), cache.getMaxEntriesLocalHeap(), cache.getPinningConfiguration()]).to.eql([
      9,
      5,
      null,
    ]);
  });

  it('meets the rules of a file when it is used', () => {
    const twice = new CacheConfiguration('a', 1);
    const configuration = new Configuration().cache(twice).cache(twice).cache(new CacheConfiguration('b'));
    const { faults } = errorOf(() => startManager(configuration));
    expect(faults.map(({ cache, message }) => `${cache}: ${message.split(':')[0]}`)).to.eql([
      'b: no size is given',
      'a: duplicate name',
    ]);
  });

  it('gives each warning once, from parsing through to starting', () => {
    const logger = recordingLogger();
    const xml = '<ehcache><cache name="a" maxEntriesLocalHeap="1" eternal="true" timeToLiveSeconds="1"/></ehcache>';
    const configuration = ConfigurationFactory.parseConfiguration(xml, { logger });
    startManager(configuration.cache(new CacheConfiguration('b', 1).memoryStoreEvictionPolicy('MRU')), { logger });
    expect(logger.warnings.map((warning) => /cache "(.)"/.exec(warning)[1])).to.eql(['a', 'b']);
  });

  it('is copied by each manager', () => {
    const configuration = new Configuration().cache(new CacheConfiguration('c', 1));
    const [first, second] = [1, 2].map(() => startManager(configuration).requireCache('c').getCacheConfiguration());
    first.setTimeToLiveSeconds(5);
    expect(second.getTimeToLiveSeconds()).to.equal(0);
  });
});

describe('the schema', () => {
  it('describes every element and attribute', () => {
    const members = [schema, ...elements.map(([, definition]) => definition)].flatMap(membersOf);
    expect(members.length).to.be.above(100);
    expect(members.filter((member) => !member.description)).to.eql([]);
  });

  it('serves other tools as it is', () => {
    const check = new Ajv({ strict: true }).compile(schema);
    expect(check({ cache: [{ name: 'c', maxBytesLocalHeap: '10MB' }] })).to.equal(true);
    expect(check({ cache: [{ name: 'c', ttl: 1 }] })).to.equal(false);
  });

  it('is what the reference page shows (run "npm run docs" after changing it)', async () => {
    expect(readFileSync(join(ROOT, 'docs/reference.md'), 'utf8')).to.equal(await referencePage());
  });
});
