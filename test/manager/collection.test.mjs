import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { runNode, scratchDirectory } from '../support/index.mjs';

describe('a manager that was never shut down', () => {
  it('is collected if nothing can find it, and it has nothing to close or write', async () => {
    const directory = scratchDirectory();
    writeFileSync(join(directory, 'ehcache.xml'), '<ehcache/>');
    const { stdout, stderr } = await runNode(
      `const xml = (root = '', attributes = '', children = '') =>
        '<ehcache ' + root + '><diskStore path="."/><cache name="c" maxEntriesLocalHeap="9" ' + attributes + '>' +
        children + '</cache></ehcache>';
      let cache, write;
      const written = new Promise((resolve) => (write = resolve));
      const makers = {
        plain: () => new CacheManager(xml()),
        named: () => new CacheManager(xml('name="shop"')),
        namesake: () => new CacheManager(xml('name="shop"')),
        singleton: () => CacheManager.create(xml()),
        disk: () => new CacheManager(xml('', 'overflowToDisk="true"')),
        watching: () => new CacheManager('ehcache.xml', { watch: true }),
        cacheHeld: () => (cache = new CacheManager(xml()).requireCache('c')).getCacheManager(),
      };
      const references = Object.entries(makers).map(([name, make]) => [name, new WeakRef(make())]);
      (() => {
        const behind = '<cacheWriter writeMode="write-behind" minWriteDelay="0" maxWriteDelay="0"/>';
        const queueing = new CacheManager(xml('', '', behind)).requireCache('c');
        let tries = 0;
        queueing.registerCacheWriter({ write: ({ key }) => (tries++ ? console.log(key) : written), delete() {} });
        for (const key of ['first', 'queued']) queueing.putWithWriter(key, 1);
      })();
      setImmediate(() => {
        gc();
        console.log(references.flatMap(([name, reference]) => (reference.deref() ? [] : name)).join());
        write();
      });`,
      { flags: ['--expose-gc'], cwd: directory },
    ).ended;
    expect([stdout, stderr]).to.eql(['plain,namesake\nqueued\n', '']);
  });
});
