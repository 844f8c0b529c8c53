import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { errorOf, openCache, recordingLogger, scratchDirectory, startManager } from '../support/index.mjs';

const listener = (className, more = '') => `<cacheEventListenerFactory class="${className}" ${more}/>`;

describe('class=', () => {
  it('calls a registered factory with the properties and the cache', () => {
    const seen = [];
    const factories = {
      'a.Audit': (properties, cache) => ({ notifyElementPut: () => seen.push(properties, cache.getName()) }),
    };
    const children =
      listener('a.Audit', 'properties=" url = a=b ;\n flag" propertySeparator=";"') +
      listener('a.Audit', 'listenFor="remote"');
    openCache('', { children, factories }).cache.put('k', 1);
    expect(seen).to.eql([{ url: 'a=b', flag: '' }, 'c']);
  });

  it('loads functions, classes and objects from modules beside the file', () => {
    const directory = scratchDirectory();
    const hear = (name) => `notifyElementPut(cache, { value }) { value.push('${name}'); }`;
    writeFileSync(
      join(directory, 'a.mjs'),
      `export const make = () => ({ ${hear('function')} }); export default class { ${hear('class')} }`,
    );
    writeFileSync(join(directory, 'b.cjs'), `exports.plain = { ${hear('object')} };`);
    const children = ['./a.mjs#make', './a.mjs', './b.cjs#plain'].map((name) => listener(name)).join('');
    writeFileSync(
      join(directory, 'ehcache.xml'),
      `<ehcache><cache name="c" maxEntriesLocalHeap="1">${children}</cache></ehcache>`,
    );
    const heard = [];
    startManager(join(directory, 'ehcache.xml')).requireCache('c').put('k', heard);
    expect(heard).to.eql(['function', 'class', 'object']);
  });

  it('refuses all unknown classes at once, or warns of each once', () => {
    const children = `${listener('a.Adit')}\n${listener('b.Other')}`;
    const { faults } = errorOf(() =>
      openCache('', { children: `${children}\n${listener('./missing.js')}`, factories: { 'a.Audit': () => ({}) } }),
    );
    expect(faults.map(({ line, cache }) => [line, cache])).to.eql([
      [1, 'c'],
      [2, 'c'],
      [3, 'c'],
    ]);
    expect(faults[0].message).to.include('Did you mean "a.Audit"?');
    expect(openCache('', { children: children + children, unknownClasses: 'warn' }).logger.warnings).to.have.lengthOf(
      2,
    );
  });

  it('reports a factory that fails, and disposes of what was made before it', () => {
    let disposed = 0;
    const factories = { Good: () => ({ dispose: () => disposed++ }), Empty: () => undefined };
    const error = errorOf(() => openCache('', { children: listener('Good') + listener('Empty'), factories }));
    expect([error.name, error.line, disposed]).to.eql(['InvalidConfigurationException', 1, 1]);
    expect(error.message).to.include('class "Empty" failed');
  });

  it("makes the manager's listener", async () => {
    const calls = [];
    const record = (name) => (cacheName) => calls.push(cacheName ? `${name} ${cacheName}` : name);
    const made = {
      init: record('init'),
      notifyCacheAdded: record('added'),
      notifyCacheRemoved: record('removed'),
      dispose: record('dispose'),
    };
    const manager = startManager(
      '<ehcache><cacheManagerEventListenerFactory class="L"/><defaultCache maxEntriesLocalHeap="1"/><cache name="c" maxEntriesLocalHeap="1"/></ehcache>',
      { factories: { L: () => made } },
    );
    manager.addCache('a');
    manager.removeCache('a');
    await manager.shutdown();
    expect(calls).to.eql(['init', 'added c', 'added a', 'removed a', 'dispose']);
  });

  it('warns once that replicated caches are not shared without Redis', () => {
    const logger = recordingLogger();
    const cache = (name) =>
      `<cache name="${name}" maxEntriesLocalHeap="1">${listener('net.sf.ehcache.distribution.RMICacheReplicatorFactory')}</cache>`;
    startManager(`<ehcache updateCheck="true" monitoring="on">${cache('a')}${cache('b')}</ehcache>`, { logger });
    expect(logger.warnings).to.have.lengthOf(1);
    expect(logger.warnings[0]).to.match(/replicated caches.*not shared/);
  });
});
