import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { cacheXml, range, runNode, scratchDirectory } from '../../support/index.mjs';
import { imageOf, openPersistent } from '../../support/persistent.mjs';

/** Prints its directory, and stays until it is killed. It claims to be process 1, as in a container. */
function start(directory, before = '') {
  return runNode(`
    Object.defineProperty(process, 'pid', { value: 1 });
    ${before}
    const manager = new CacheManager(${JSON.stringify(cacheXml('diskPersistent="true"', { directory }))});
    const cache = manager.requireCache('c');
    const key = manager.getDiskStorePath().includes('private-') ? 'guest' : 'runs';
    cache.put(key, (cache.getValue(key) ?? 0) + 1);
    cache.flush();
    console.log(manager.getDiskStorePath());
    process.stdin.resume();`);
}

describe('the owner of a directory', () => {
  it('keeps it from a second manager, which gets a private one until it ends', () => {
    const first = openPersistent();
    first.cache.put('k', 'first');
    first.cache.flush();
    const before = imageOf(first.folder);
    const second = openPersistent('maxEntriesLocalHeap="1"', { directory: first.directory });
    const path = second.manager.getDiskStorePath();
    second.cache.removeAll();
    second.cache.putAll([
      ['k', 'second'],
      ['other', 1],
    ]);
    expect([second.cache.getValue('k'), existsSync(join(path, 'c.data')), second.logger.warnings.length]).to.eql([
      'second',
      true,
      1,
    ]);
    second.manager.shutdown();
    expect([existsSync(path), imageOf(first.folder)]).to.eql([false, before]);
  });

  for (const depth of [0, 150]) {
    it(`is told from a dead one with the same process id, under a path of ${depth} more characters`, async () => {
      const directory = join(scratchDirectory(), 'd'.repeat(depth));
      const owner = start(directory);
      expect(await owner.nextLine()).to.equal(directory);
      owner.child.kill('SIGSTOP');
      const guest = start(directory);
      expect(await guest.nextLine()).to.include('private-');
      await Promise.all([owner.kill(), guest.kill()]);
      expect(guest.stderr).to.include('in use by another');

      const heir = start(directory);
      expect(await heir.nextLine()).to.equal(directory);
      await heir.kill();
      const { cache, manager, logger } = openPersistent('', { directory });
      expect([cache.getValue('runs'), logger.warnings]).to.eql([2, []]);
      manager.shutdown();
      expect(readdirSync(join(directory, '.ehcache-ts'))).to.eql([]);
    });
  }

  it('is exactly one of many processes that start at the same moment', async () => {
    const directory = scratchDirectory();
    const children = range(6).map(() =>
      start(directory, "console.log('ready'); require('node:fs').readSync(0, Buffer.alloc(1));"),
    );
    await Promise.all(children.map((each) => each.nextLine()));
    for (const { child } of children) child.stdin.write('.');
    const paths = await Promise.all(children.map((each) => each.nextLine()));
    expect([paths.filter((path) => path === directory).length, new Set(paths).size]).to.eql([1, 6]);
  });

  it("persists beside Java's files, and goes on doing so when they are gone", () => {
    const directory = scratchDirectory();
    writeFileSync(join(directory, 'c.data'), 'java');
    const first = openPersistent('', { directory });
    first.cache.put('k', 1);
    const second = first.restart();
    expect([second.cache.getValue('k'), readFileSync(join(directory, 'c.data'), 'utf8')]).to.eql([1, 'java']);
    renameSync(join(directory, 'c.data'), join(directory, 'elsewhere'));
    expect(second.restart().cache.getValue('k')).to.equal(1);
  });

  it("does not serve another cache's entries from a folder that has its name", () => {
    const { manager, configuration, directory } = openPersistent();
    manager.addCache(configuration.clone().name('C'));
    manager.requireCache('C').put('k', 'of C');
    manager.shutdown();
    const other = join(scratchDirectory(), 'store');
    mkdirSync(other);
    renameSync(join(directory, 'C.data'), join(other, 'c.data'));
    expect(openPersistent('', { directory: other }).cache.getSize()).to.equal(0);
  });
});
