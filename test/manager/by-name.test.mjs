import { expect } from 'chai';
import {
  CacheConfiguration,
  CacheException,
  CacheManager,
  ConfigurationFactory,
  EhcacheDecoratorAdapter,
} from 'ehcache-ts';
import { afterTest, recordingLogger, startManager } from '../support/index.mjs';

const xmlOf = (root, ...names) =>
  `<ehcache ${root}>${names.map((name) => `<cache name="${name}" maxEntriesLocalHeap="9"/>`).join('')}</ehcache>`;
const closing = (manager) => (afterTest(() => manager.shutdown()), manager);

describe('managers by name', () => {
  it('are listed, oldest first, and found until they are shut down', async () => {
    const managers = ['name="a"', '', 'name="a"'].map((root) => startManager(xmlOf(root)));
    const listed = () => CacheManager.ALL_CACHE_MANAGERS.map((each) => managers.indexOf(each)).filter((at) => at >= 0);
    expect(listed()).to.eql([0, 1, 2]);
    expect([managers[0].isNamed(), managers[1].isNamed()]).to.eql([true, false]);
    expect(managers[1].getName()).to.equal(CacheManager.DEFAULT_NAME);
    expect(CacheManager.getCacheManager('a')).to.equal(managers[0]);
    await managers[0].shutdown();
    expect(listed()).to.eql([1, 2]);
    expect(CacheManager.getCacheManager('a')).to.equal(managers[2]);
    expect(CacheManager.getCacheManager('b')).to.equal(null);
  });

  it('become the singleton, with a warning if create asks for something else', async () => {
    for (const [cache, warnings] of [
      ['c', 0],
      ['other', 1],
    ]) {
      const logger = recordingLogger();
      const manager = startManager(xmlOf('name="shop"', 'c'), { logger });
      expect(CacheManager.create(xmlOf('name="shop"', cache), { logger })).to.equal(manager);
      expect(CacheManager.getInstance()).to.equal(manager);
      expect(logger.warnings).to.have.length(warnings);
      await manager.shutdown();
    }
  });

  it('without a name become the singleton only if newInstance gave them for the same configuration', async () => {
    const own = startManager(xmlOf('', 'c'));
    const singleton = closing(CacheManager.create(xmlOf('', 'c')));
    expect(singleton).to.not.equal(own);
    await singleton.shutdown();
    const shared = closing(CacheManager.newInstance(xmlOf('', 'c')));
    expect(closing(CacheManager.create(shared.getOriginalConfigurationText()))).to.equal(shared);
  });
});

describe('a manager', () => {
  it('clears the caches whose names have a prefix', () => {
    const names = ['user', 'user-roles', 'User', 'superuser'];
    const manager = startManager(xmlOf('', ...names));
    for (const name of names) manager.getCache(name).put('k', 1);
    for (const prefix of ['', null, 'user']) manager.clearAllStartingWith(prefix);
    expect(names.map((name) => manager.getCache(name).getSize())).to.eql([0, 0, 1, 1]);
    expect(() => manager.clearAllStartingWith(/user/)).to.throw('must be a string');
    manager.removalAll();
    expect(manager.getCacheNames()).to.eql([]);
  });

  it('adds a decorator only if its name is free', () => {
    const manager = startManager(xmlOf('', 'c'));
    class View extends EhcacheDecoratorAdapter {
      getName() {
        return 'view';
      }
    }
    const [first, second] = [1, 2].map(() => new View(manager.getCache('c')));
    for (const view of [first, second]) manager.addDecoratedCacheIfAbsent(view);
    expect(manager.getEhcache('view')).to.equal(first);
  });

  it('tells its listener of the start, and then of each declared cache', () => {
    const heard = [];
    const listener = (label) => ({
      init: () => heard.push('init'),
      notifyCacheAdded: (name) => heard.push(label + name),
    });
    const xml = xmlOf('', 'a', 'b').replace('<cache', '<cacheManagerEventListenerFactory class="L"/><cache');
    const manager = startManager(xml, { factories: { L: listener('file ') } });
    manager.setCacheManagerEventListener(listener('code '));
    manager.setCacheManagerEventListener(manager.getCacheManagerEventListener());
    manager.addCache(new CacheConfiguration('c', 1));
    expect(heard).to.eql(['init', 'file a', 'file b', 'file c', 'code c']);
    expect(manager.getCacheManagerEventListener().getRegisteredListeners().size).to.equal(2);
  });
});

describe("a manager's configuration as text", () => {
  function readBack(xml) {
    const logger = recordingLogger();
    const configuration = ConfigurationFactory.parseConfiguration(xml, { logger, properties: { token: 'filled' } });
    expect(logger.warnings.filter((warning) => !warning.includes('name uses'))).to.eql([]);
    return configuration;
  }

  it('follows changes, while the original does not', () => {
    const manager = startManager(xmlOf('name="shop" maxBytesLocalDisk="1M"', 'kept', 'gone'));
    const original = manager.getActiveConfigurationText();
    manager.getConfiguration().setMaxBytesLocalDisk('2M');
    manager.getCache('kept').getCacheConfiguration().timeToLiveSeconds(77).maxBytesLocalDisk('25%');
    manager.removeCache('gone');
    manager.addCache(
      new CacheConfiguration('late', 5).searchable({ searchAttribute: [{ name: 'a' }] }).overflowToDisk(false),
    );

    const caches = readBack(manager.getActiveConfigurationText()).getCacheConfigurations();
    expect([...caches.keys()]).to.eql(['kept', 'late']);
    expect([caches.get('kept').getTimeToLiveSeconds(), caches.get('kept').getMaxBytesLocalDisk()]).to.eql([
      77,
      2 ** 19,
    ]);
    expect(caches.get('late').getSearchable()).to.eql({ searchAttribute: [{ name: 'a' }] });
    expect(manager.getOriginalConfigurationText()).to.equal(original);
    expect(manager.getOriginalConfigurationText('gone')).to.equal('<cache name="gone" maxEntriesLocalHeap="9"/>\n');
    expect(() => manager.getOriginalConfigurationText('late')).to.throw(CacheException);
    expect(() => manager.getActiveConfigurationText('gone')).to.throw(CacheException);
  });

  it('keeps fractions of a second, markup, line ends and what looks like a token', () => {
    const name = ' <a> & "b"\n\t${token} é😀';
    const manager = startManager('<ehcache/>');
    manager.addCache(new CacheConfiguration(name, 1).timeToLiveSeconds(1.25).timeToIdleSeconds(1e-7));
    const cache = readBack(`<ehcache>${manager.getActiveConfigurationText(name)}</ehcache>`)
      .getCacheConfigurations()
      .get(name);
    expect([cache.getTimeToLiveSeconds(), cache.getTimeToIdleSeconds()]).to.eql([1.25, 1e-7]);
  });

  it('names what XML cannot say', () => {
    const manager = startManager('<ehcache/>');
    manager.addCache(new CacheConfiguration('c', 1).weigher(() => 1));
    expect(manager.getActiveConfigurationText('c')).to.include('not shown: weigher');
    expect(readBack(manager.getActiveConfigurationText()).getCacheConfigurations().size).to.equal(1);
  });
});
