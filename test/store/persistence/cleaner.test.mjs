import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { breakFileSystem, cacheXml, filesIn, putEach, range, runNode } from '../../support/index.mjs';
import { imageOf, openImage, openPersistent } from '../../support/persistent.mjs';
import { eventually } from '../../support/redis.mjs';

const remove = (path) => rmSync(path, { recursive: true });
const controlFolderOf = (directory) => join(directory, '.ehcache-ts');

describe('a cleaner of temporary files', () => {
  const CLEANINGS = {
    'the files': ({ directory }) => filesIn(directory).forEach(remove),
    "the cache's folder": ({ folder }) => remove(folder),
    'the whole directory': ({ directory }) => remove(directory),
  };
  for (const isSynchronous of [false, true]) {
    for (const [name, clean] of Object.entries(CLEANINGS)) {
      it(`costs no entry that can still be read when it removes ${name}${isSynchronous ? ', under synchronousWrites' : ''}`, () => {
        const first = openPersistent('clearOnFlush="false"', { isSynchronous });
        putEach(first.cache, ['on the heap', 'in an open file']);
        const running = first.restart();
        const { cache, folder, logger } = running;
        cache.get('on the heap');
        cache.put('before', 1);
        clean(running);
        cache.put('after', 2);
        if (!isSynchronous) cache.flush();
        expect([...openImage(imageOf(folder)).entries.keys()]).to.include.members(['before', 'after']);
        expect(logger.warnings[0]).to.include('Something has removed files');
        const next = running.restart();
        expect(next.cache.getKeys()).to.include.members(['after', 'before', 'in an open file', 'on the heap']);
        expect(next.logger.warnings).to.eql([]);
      });
    }
  }

  it('costs only what is not on the heap when the files had been closed for lack of descriptors', () => {
    const { cache, folder, restart, logger } = openPersistent('maxEntriesLocalHeap="2" clearOnFlush="false"');
    putEach(cache, 'abc');
    let opens = 0;
    breakFileSystem(['openSync'], () => ++opens === 1, 'EMFILE');
    cache.flush();
    remove(folder);
    cache.put('d', 1);
    cache.flush();
    expect(logger.warnings[0]).to.include('Something has removed files');
    expect(restart().cache.getKeys().sort()).to.eql(['c', 'd']);
  });

  it('does not keep an idle owner from its claim', async () => {
    const { directory } = openPersistent();
    const before = readdirSync(controlFolderOf(directory));
    remove(controlFolderOf(directory));
    await eventually(() => expect(readdirSync(controlFolderOf(directory))).to.eql(before));
    expect(openPersistent('', { directory }).manager.getDiskStorePath()).to.include('private-');
  });

  (existsSync('/proc/net/unix') ? it : it.skip)(
    'makes no second owner by removing the socket of a stopped one',
    async () => {
      const { directory, manager } = openPersistent();
      manager.shutdown();
      const owner = runNode(`
      new CacheManager(${JSON.stringify(cacheXml('diskPersistent="true"', { directory }))});
      process.stdin.resume();
      console.log('ready');`);
      await owner.nextLine();
      owner.child.kill('SIGSTOP');
      const control = controlFolderOf(directory);
      remove(
        join(
          control,
          readdirSync(control).find((name) => name.endsWith('.live')),
        ),
      );
      expect(openPersistent('', { directory }).manager.getDiskStorePath()).to.include('private-');
    },
  );

  for (const hasEnded of [false, true]) {
    it(`has the owner give way to one that came before it noticed, and ${hasEnded ? 'has ended' : 'still runs'}`, () => {
      const first = openPersistent();
      const { directory } = first;
      putEach(first.cache, range(3));
      first.cache.flush();
      remove(controlFolderOf(directory));
      const second = openPersistent('', { directory });
      second.cache.put(0, 'new');
      if (hasEnded) second.manager.shutdown();
      first.cache.flush();
      first.cache.remove(1);
      first.cache.put('own', 1);
      expect([first.cache.getKeys(), first.logger.warnings.length]).to.eql([['own'], 1]);
      expect(first.logger.warnings[0]).to.include('claim');
      expect(first.manager.getDiskStorePath() === directory).to.equal(hasEnded);
      second.manager.shutdown();
      expect(first.restart().cache.getKeys()).to.eql(hasEnded ? ['own'] : []);
    });
  }
});
