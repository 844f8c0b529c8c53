import { expect } from 'chai';
import {
  BlockingCache,
  Cache,
  CacheConfiguration,
  CacheManager,
  EhcacheDecoratorAdapter,
  IllegalStateException,
  ObjectExistsException,
  Status,
} from 'ehcache-ts';
import { afterTest, recordingLogger, runNode, scratchDirectory, startManager } from '../support/index.mjs';

const XML =
  '<ehcache name="shop"><defaultCache maxEntriesLocalHeap="5" timeToLiveSeconds="9"/><cache name="users" maxEntriesLocalHeap="1"/></ehcache>';

describe('CacheManager', () => {
  it('finds caches, and suggests the nearest name', () => {
    const manager = startManager(XML);
    expect([manager.getCache('user'), manager.getEhcache('user'), manager.cacheExists('users')]).to.eql([
      null,
      null,
      true,
    ]);
    expect(() => manager.requireCache('user')).to.throw('Did you mean "users"?');
    expect(() => manager.getAsyncCache('zzz')).to.throw('The caches are users');
  });

  it('adds independent copies of the default cache', () => {
    const manager = startManager(XML);
    manager.addCache('a');
    manager.addCache('');
    manager.addCacheIfAbsent('b').getCacheConfiguration().setTimeToLiveSeconds(1);
    manager.addCache(new CacheConfiguration('c', 1));
    expect([
      manager.getCacheNames(),
      manager.addCacheIfAbsent('a').getCacheConfiguration().getTimeToLiveSeconds(),
    ]).to.eql([['users', 'a', 'b', 'c'], 9]);
    expect(() => manager.addCache('a')).to.throw(ObjectExistsException);
    expect(() => startManager('<ehcache/>').addCache('a')).to.throw('no <defaultCache>');
  });

  it('is as it was after refusing a cache', () => {
    const manager = startManager(XML);
    expect(() => manager.addCache(new CacheConfiguration('sizeless'))).to.throw('no size');
    expect(() => manager.addCache(new CacheConfiguration('x', 1).copyStrategy({ class: 'Missing' }))).to.throw(
      'not known',
    );
    expect(() => startManager('<ehcache/>').addCache(manager.requireCache('users'))).to.throw(IllegalStateException);
    expect([manager.getCacheNames(), [...manager.getConfiguration().getCacheConfigurations().keys()]]).to.eql([
      ['users'],
      ['users'],
    ]);
  });

  it('clears, removes and shuts down', async () => {
    const manager = startManager(XML);
    const users = manager.requireCache('users');
    users.put('a', 1);
    manager.clearAll();
    expect(users.getSize()).to.equal(0);
    manager.removeCache('unknown');
    manager.removeAllCaches();
    expect([users.getStatus(), manager.getCacheNames()]).to.eql([Status.STATUS_SHUTDOWN, []]);
    manager.addCache(new Cache('users', 1));
    await manager.ready();
    const closing = manager[Symbol.asyncDispose]();
    expect(manager.getStatus()).to.equal(Status.STATUS_SHUTDOWN);
    await Promise.all([closing, manager.shutdown()]);
    expect(() => manager.getCache('users')).to.throw(IllegalStateException);
  });

  it('keeps a singleton until it is shut down, and warns when it ignores a source', async () => {
    const logger = recordingLogger();
    afterTest(() => CacheManager.create(XML).shutdown());
    const first = CacheManager.create(XML, { logger });
    expect([CacheManager.getInstance() === first, CacheManager.create(XML) === first, logger.warnings]).to.eql([
      true,
      true,
      [],
    ]);
    expect([CacheManager.create('<ehcache/>') === first, logger.warnings.length]).to.eql([true, 1]);
    await first.shutdown();
    expect(CacheManager.create(XML)).to.not.equal(first);
  });

  it('newInstance finds a live manager by name, where the constructor never clashes', () => {
    const [first, second] = [startManager(XML), startManager(XML)];
    const other = CacheManager.newInstance('<ehcache name="other"/>');
    afterTest(() => other.shutdown());
    expect([CacheManager.newInstance('<ehcache name="shop"/>') === first, second === first, other.getName()]).to.eql([
      true,
      false,
      'other',
    ]);
  });

  it('points to getAsyncCache for a clustered or blocking name', async () => {
    const manager = startManager(
      XML.replace('</ehcache>', '<cache name="shared" maxEntriesLocalHeap="1"><terracotta/></cache></ehcache>'),
    );
    const blocking = new BlockingCache(manager.requireCache('users'));
    manager.replaceCacheWithDecoratedCache(manager.requireCache('users'), blocking);
    for (const name of ['users', 'shared']) {
      for (const method of ['getCache', 'requireCache', 'getEhcache'])
        expect(() => manager[method](name)).to.throw(`getAsyncCache("${name}")`);
    }
    expect([
      manager.getAsyncCache('users') === blocking,
      await manager.getAsyncCache('shared').getOrLoad(1, () => 2),
    ]).to.eql([true, 2]);
  });

  it("registers synchronous decorators, under the cache's name or their own", () => {
    const manager = startManager(XML);
    const users = manager.requireCache('users');
    const [same, renamed] = [
      new EhcacheDecoratorAdapter(users),
      Object.assign(new EhcacheDecoratorAdapter(users), { getName: () => 'view' }),
    ];
    expect(() => manager.addDecoratedCache(same)).to.throw(ObjectExistsException);
    expect(() => manager.replaceCacheWithDecoratedCache(users, renamed)).to.throw('keep its name');
    manager.addDecoratedCache(renamed);
    manager.replaceCacheWithDecoratedCache(users, same);
    expect([
      manager.getEhcache('users') === same,
      manager.getEhcache('view') === renamed,
      manager.getCache('users'),
    ]).to.eql([true, true, null]);
    expect(() => manager.requireCache('users')).to.throw('getEhcache');
    manager.removeCache('users');
    expect([manager.getCacheNames(), users.getStatus()]).to.eql([[], Status.STATUS_SHUTDOWN]);
  });

  it('refuses bad options', () => {
    expect(() => startManager(XML, { loger: console })).to.throw('Did you mean "logger"?');
    for (const options of [
      { clock: () => new Date() },
      { unknownClasses: 'ignore' },
      { classes: [URL] },
      { logger: {} },
    ]) {
      expect(() => startManager(XML, options))
        .to.throw()
        .with.property('name', 'IllegalArgumentException');
    }
  });

  it('warns through pino on standard error, and otherwise loads neither pino nor ajv', async () => {
    const loaded =
      'console.log(Object.keys(require.cache).some((path) => /node_modules.(pino|ajv.dist.ajv)/.test(path)));';
    const { stdout, stderr } = await runNode(`new CacheManager('${XML}'); ${loaded} new CacheManager(); ${loaded}`, {
      cwd: scratchDirectory(),
    }).ended;
    expect(stdout).to.equal('false\ntrue\n');
    expect(JSON.parse(stderr)).to.include({ level: 40, name: 'ehcache-ts' });
  });

  it('gives a plug-in the singleton that is starting', () => {
    const seen = [];
    const look = () => void seen.push(CacheManager.getInstance());
    const xml = `<ehcache><cacheManagerEventListenerFactory class="M"/>
      <cache name="c" maxEntriesLocalHeap="1"><cacheEventListenerFactory class="L"/></cache></ehcache>`;
    const manager = CacheManager.create(xml, { factories: { M: () => ({ init: look }), L: () => (look(), {}) } });
    afterTest(() => manager.shutdown());
    expect(seen.map((each) => each === manager)).to.eql([true, true]);
  });
});
