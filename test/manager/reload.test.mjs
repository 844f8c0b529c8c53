import { mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CacheConfiguration, ConfigurationFactory } from 'ehcache-ts';
import {
  checkInvariants,
  manualClock,
  putEach,
  range,
  recordingLogger,
  runNode,
  scratchDirectory,
  startManager,
} from '../support/index.mjs';
import { eventually } from '../support/redis.mjs';

const cache = (name, attributes = '', children = '') =>
  `<cache name="${name}" ${/LocalHeap|InMemory/.test(attributes) ? '' : 'maxEntriesLocalHeap="10"'} ${attributes}>${children}</cache>`;
const messages = (changes) => changes.map(({ message }) => message);

function start(body, { root = '', prepare = (file) => file, ...options } = {}) {
  const directory = scratchDirectory();
  const file = join(directory, 'ehcache.xml');
  const xml = (text, attributes = root) => `<ehcache ${attributes}><diskStore path="${directory}"/>${text}</ehcache>`;
  writeFileSync(file, xml(body));
  const [logger, clock] = [recordingLogger(), manualClock()];
  const manager = startManager(prepare(file), { logger, clock, ...options });
  const reload = (...args) => (writeFileSync(file, xml(...args)), manager.reloadConfiguration());
  const settings = (name) => manager.getAsyncCache(name).getCacheConfiguration();
  return { manager, reload, settings, logger, clock, file, xml };
}

describe('reloadConfiguration', () => {
  it('retunes running caches, which keep their entries, and adds new ones', () => {
    const { manager, reload, logger, clock } = start(cache('a', 'timeToLiveSeconds="5"') + cache('b'));
    const [a, added] = [manager.requireCache('a'), []];
    manager.getCacheManagerEventListenerRegistry().registerListener({ notifyCacheAdded: (name) => added.push(name) });
    putEach(a, range(5));
    const edited =
      cache('a', 'maxElementsInMemory="3" timeToLiveSeconds="60" memoryStoreEvictionPolicy="lfu"') +
      cache('b') +
      cache('c');
    const result = reload(edited);
    expect(result.changed[0]).to.include({ cache: 'a', setting: 'maxEntriesLocalHeap', from: 10, to: 3 });
    expect([result.error, messages(result.changed.slice(1)), result.needsRestart]).to.eql([
      null,
      [
        'cache "a": timeToLiveSeconds from 5 to 60',
        'cache "a": memoryStoreEvictionPolicy from LRU to LFU',
        'cache "c" is new',
      ],
      [],
    ]);
    clock.advance(30);
    expect([a.getKeysWithExpiryCheck(), manager.requireCache('a') === a, added, logger.warnings]).to.eql([
      [2, 3, 4],
      true,
      ['c'],
      [],
    ]);
    expect(reload(edited)).to.eql({ error: null, changed: [], needsRestart: [] });
    checkInvariants(a);
  });

  it('goes back to the default of a setting that is deleted, and in and out of being eternal', () => {
    const { reload, settings } = start(cache('a', 'timeToLiveSeconds="5" timeToIdleSeconds="2"'));
    const lifetimesAfter = (attributes) => {
      reload(cache('a', attributes));
      return [settings('a').isEternal(), settings('a').getTimeToLiveSeconds(), settings('a').getTimeToIdleSeconds()];
    };
    expect(lifetimesAfter('timeToLiveSeconds="5"')).to.eql([false, 5, 0]);
    expect(lifetimesAfter('eternal="true" timeToLiveSeconds="5"')).to.eql([true, 0, 0]);
    expect(lifetimesAfter('timeToLiveSeconds="5"')).to.eql([false, 5, 0]);
    settings('a').setEternal(true);
    expect(lifetimesAfter('timeToLiveSeconds="7"')).to.eql([false, 7, 0]);
    settings('a').setEternal(true);
    expect(messages(reload(cache('a', 'timeToLiveSeconds="8"')).changed)).to.eql([
      'cache "a": timeToLiveSeconds from 0 to 8',
      'cache "a": eternal from true to false',
    ]);
  });

  it('makes changes together that would be refused one by one', () => {
    const shares = (a, b) => cache('a', `maxBytesLocalHeap="${a}"`) + cache('b', `maxBytesLocalHeap="${b}"`);
    const { reload, settings } = start(cache('a') + cache('b'));
    expect(reload(shares('90%', '100k'), 'maxBytesLocalHeap="1000k"').error).to.equal(null);
    expect(reload(shares('90%', '100k').replace('100k', '200k'), 'maxBytesLocalHeap="2000k"').error).to.equal(null);
    expect([settings('a').getMaxBytesLocalHeap(), settings('a').getMaxEntriesLocalHeap()]).to.eql([1800 * 1024, 0]);
    expect(reload(shares('10k', '90%'), 'maxBytesLocalHeap="100k"').error).to.equal(null);
    expect(settings('b').getMaxBytesLocalHeap()).to.equal(90 * 1024);
  });

  it('lists what needs a restart until that is undone, and applies the rest', () => {
    const original = cache('a', 'overflowToDisk="true" maxEntriesLocalDisk="7"') + cache('b') + cache('gone');
    const { manager, reload, settings, logger } = start(original);
    const listener = '<cacheEventListenerFactory class="RMICacheReplicatorFactory" properties="password=secret"/>';
    const edited = cache('a', 'timeToLiveSeconds="9"') + cache('b', 'maxBytesLocalOffHeap="1k"', listener);
    for (const changed of [['cache "a": timeToLiveSeconds from 0 to 9'], []]) {
      const result = reload(edited, 'name="other"');
      expect(messages(result.changed)).to.eql(changed);
      expect(messages(result.needsRestart)).to.eql([
        'name from null to other',
        'cache "a": maxEntriesLocalDisk from 7 to 0',
        'cache "a": overflowToDisk from true to false',
        'cache "b": maxBytesLocalOffHeap from 0 to 1024',
        'cache "b": overflowToOffHeap from false to true',
        'cache "b": <cacheEventListenerFactory> differs',
        'cache "gone" is no longer declared',
      ]);
    }
    expect([
      settings('a').getMaxEntriesLocalDisk(),
      settings('b').isOverflowToOffHeap(),
      manager.cacheExists('gone'),
    ]).to.eql([7, false, true]);
    expect(logger.warnings[0]).to.include('left these for a restart').and.not.include('secret');
    expect(reload(original).needsRestart).to.eql([]);
  });

  describe('of a valid file that does not fit what is running', () => {
    const MISFIT = ', which does not fit what is running';
    const outcomeOf = ({ error, changed, needsRestart }) => [error, messages(changed), messages(needsRestart)];
    const share = (name, size, more = '') => cache(name, `maxBytesLocalHeap="${size}" ${more}`);

    it("holds back a new cache that needs a removed one's share", () => {
      const { manager, reload } = start(share('a', '60%') + share('c', '10%'), { root: 'maxBytesLocalHeap="1000"' });
      const edited = share('b', '60%') + share('c', '20%');
      const waiting = ['cache "a" is no longer declared', `cache "b" is new${MISFIT}`];
      expect(outcomeOf(reload(edited))).to.eql([null, ['cache "c": maxBytesLocalHeap from 100 to 200'], waiting]);
      expect(outcomeOf(reload(edited))).to.eql([null, [], waiting]);
      manager.removeCache('a');
      expect(outcomeOf(reload(edited))).to.eql([null, ['cache "b" is new'], []]);
    });

    it('holds back a pool that is too small for a removed cache', () => {
      const { manager, reload } = start(share('a', '600') + share('b', '100'), { root: 'maxBytesLocalHeap="1000"' });
      expect(outcomeOf(reload(share('b', '200'), 'maxBytesLocalHeap="500"'))).to.eql([
        null,
        ['cache "b": maxBytesLocalHeap from 100 to 200'],
        [`maxBytesLocalHeap from 1000 to 500${MISFIT}`, 'cache "a" is no longer declared'],
      ]);
      expect(manager.getConfiguration().getMaxBytesLocalHeap()).to.equal(1000);
    });

    it('holds back a share of a pool that is not there yet', () => {
      const { manager, reload } = start(cache('a'));
      const edited = cache('a', 'maxEntriesLocalHeap="5"') + cache('b', 'maxBytesLocalDisk="50%"');
      const { changed, needsRestart } = reload(edited, 'maxBytesLocalDisk="10M"');
      expect([messages(changed), manager.getCacheNames()]).to.eql([
        ['cache "a": maxEntriesLocalHeap from 10 to 5'],
        ['a'],
      ]);
      expect(messages(needsRestart)).to.include(`cache "b" is new${MISFIT}`);
    });

    it('holds back a limit that contradicts one set in code, but not a lifetime', () => {
      const { reload, settings } = start(cache('a'));
      settings('a').maxEntriesLocalHeap(0).maxBytesLocalHeap(5000);
      expect(outcomeOf(reload(cache('a', 'maxEntriesLocalHeap="20" timeToLiveSeconds="3"')))).to.eql([
        null,
        ['cache "a": timeToLiveSeconds from 0 to 3'],
        [`cache "a": maxEntriesLocalHeap from 0 to 20${MISFIT}`],
      ]);
    });
  });

  it('changes nothing for a file that is broken, cut short or gone, and logs why', () => {
    const factories = { Broken: () => JSON.parse('{') };
    const { manager, settings, logger, file, xml } = start(cache('a'), { factories });
    putEach(manager.requireCache('a'), range(10));
    const good = cache('a', 'maxEntriesLocalHeap="1"') + cache('new');
    const listening = (name) => cache('bad', '', `<cacheEventListenerFactory class="${name}"/>`);
    const attempts = [
      [xml(good + cache('bad', 'timeToLive="1"')), 'Did you mean "timeToLiveSeconds"'],
      [xml(good + listening('Unknown')), 'class "Unknown" is not known'],
      [xml(good + listening('Broken')), 'class "Broken" failed'],
      ...range(xml(good).length).map((length) => [xml(good).slice(0, length), 'ehcache.xml']),
      [undefined, 'does not exist'],
    ];
    for (const [text, reason] of attempts) {
      if (text === undefined) rmSync(file);
      else writeFileSync(file, text);
      const { error, changed } = manager.reloadConfiguration();
      expect([error?.name, changed], text).to.eql(['InvalidConfigurationException', []]);
      expect(logger.warnings.pop()).to.include('nothing has changed').and.include(reason);
      expect([
        manager.getCacheNames(),
        settings('a').getMaxEntriesLocalHeap(),
        manager.requireCache('a').getSize(),
      ]).to.eql([['a'], 10, 10]);
    }
    writeFileSync(file, xml(good));
    expect(manager.reloadConfiguration().changed).to.have.length(2);
  });

  it('keeps what was done in code, until that very setting is edited', () => {
    const prepare = (file) =>
      ConfigurationFactory.parseConfiguration(file).name('in code').cache(new CacheConfiguration('own', 1));
    const { manager, reload, settings } = start(cache('a', 'timeToLiveSeconds="5"') + cache('removed'), { prepare });
    manager.removeCache('removed');
    settings('a')
      .timeToLiveSeconds(99)
      .memoryStoreEvictionPolicy({ name: 'mine', add() {}, access() {}, remove() {}, evict() {} });
    const result = reload(cache('a', 'timeToLiveSeconds="5" timeToIdleSeconds="3"') + cache('removed'));
    expect([messages(result.changed), result.needsRestart, manager.getCacheNames()]).to.eql([
      ['cache "a": timeToIdleSeconds from 0 to 3'],
      [],
      ['a', 'own'],
    ]);
    expect([settings('a').getTimeToLiveSeconds(), settings('a').getMemoryStoreEvictionPolicy()]).to.eql([99, 'MINE']);
    reload(cache('a', 'timeToLiveSeconds="6" memoryStoreEvictionPolicy="FIFO"'));
    expect([settings('a').getTimeToLiveSeconds(), settings('a').getMemoryStoreEvictionPolicy()]).to.eql([6, 'FIFO']);
  });

  it('lets copies of the default follow it, until they are declared', () => {
    const defaults = (size) => `<defaultCache maxEntriesLocalHeap="${size}"/>`;
    const { manager, reload, settings } = start(defaults(1));
    manager.addCache('early');
    manager.addCache('declared');
    expect(reload(defaults(2) + cache('declared')).changed.map((each) => each.cache)).to.eql([
      'early',
      'declared',
      'defaultCache',
    ]);
    manager.addCache('late');
    const sizes = () => ['early', 'declared', 'late'].map((name) => settings(name).getMaxEntriesLocalHeap());
    expect(sizes()).to.eql([2, 10, 2]);
    reload(defaults(3) + cache('declared'));
    expect(sizes()).to.eql([3, 10, 3]);
  });

  it('leaves a frozen manager or cache for a restart', () => {
    const edited = cache('a', 'timeToLiveSeconds="5"') + cache('b');
    const frozen = start(cache('a'), { root: 'dynamicConfig="false"' });
    const result = frozen.reload(edited, '');
    expect([result.changed, result.needsRestart.map(({ setting }) => setting)]).to.eql([
      [],
      ['dynamicConfig', 'timeToLiveSeconds', 'cache'],
    ]);
    expect([frozen.settings('a').getTimeToLiveSeconds(), frozen.manager.getCacheNames()]).to.eql([0, ['a']]);
    expect(frozen.logger.warnings[0]).to.include('since dynamicConfig is false');

    const { manager, reload, settings } = start(cache('a'));
    manager.requireCache('a').disableDynamicFeatures();
    expect([messages(reload(edited).changed), settings('a').getTimeToLiveSeconds()]).to.eql([['cache "b" is new'], 0]);
  });

  it('reads Ehcache 3 files, and tokens with the properties of the start', () => {
    const { manager, file, settings } = start(cache('a'), { properties: { ttl: 2 } });
    writeFileSync(
      file,
      '<config><cache alias="a"><expiry><ttl unit="minutes">${ttl}</ttl></expiry><heap>4</heap></cache></config>',
    );
    manager.reloadConfiguration();
    expect([settings('a').getTimeToLiveSeconds(), settings('a').getMaxEntriesLocalHeap()]).to.eql([120, 4]);
  });

  it('needs a file', () => {
    const logger = recordingLogger();
    expect(() => startManager('<ehcache/>', { watch: true, logger }).reloadConfiguration()).to.throw(
      'nothing to reload',
    );
    expect(logger.warnings).to.have.length(1);
    expect(logger.warnings[0]).to.include('The watch option has no effect');
  });
});

describe('the watch option', () => {
  it('follows a file that is written, renamed over, broken, deleted and swapped by symlinks', async () => {
    const { settings, file, xml, logger } = start(cache('a'), { watch: true });
    const living = (seconds) => xml(cache('a', `timeToLiveSeconds="${seconds}"`));
    const reaches = (seconds) => eventually(() => settings('a').getTimeToLiveSeconds() === seconds);
    writeFileSync(file, living(1));
    await reaches(1);
    writeFileSync(`${file}~`, living(2));
    renameSync(`${file}~`, file);
    await reaches(2);
    rmSync(file);
    await eventually(() => logger.warnings.length === 1);

    // As Kubernetes mounts a ConfigMap.
    const data = join(file, '../..data');
    symlinkSync('..data/ehcache.xml', file);
    for (const seconds of [3, 4]) {
      mkdirSync(`${data}${seconds}`);
      writeFileSync(`${data}${seconds}/ehcache.xml`, living(seconds));
      symlinkSync(`${data}${seconds}`, `${data}_tmp`);
      renameSync(`${data}_tmp`, data);
      await reaches(seconds);
    }
    expect(logger.warnings).to.have.length(2);
    expect(logger.warnings[1]).to.include('works again, and changed: cache "a": timeToLiveSeconds from 2 to 3.');
  });

  it('tries a refused file again when it is touched', async () => {
    const { manager, file, xml, logger } = start(cache('a'), { watch: true });
    writeFileSync(file, xml(cache('a') + cache('b', '', '<cacheEventListenerFactory class="./late.cjs"/>')));
    await eventually(() => logger.warnings.length === 1);
    writeFileSync(join(file, '../late.cjs'), 'exports.notifyElementPut = () => {};');
    utimesSync(file, 1, 1);
    await eventually(() => manager.cacheExists('b'));
  });

  it('does not hold the process open', async () => {
    const { file } = start(cache('a'));
    const { status, stderr } = await runNode(`new CacheManager(${JSON.stringify(file)}, { watch: true })`).ended;
    expect([status, stderr]).to.eql([0, '']);
  });
});
