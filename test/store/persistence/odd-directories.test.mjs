import fs, { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest, cacheXml, runNode, scratchDirectory } from '../../support/index.mjs';
import { openPersistent } from '../../support/persistent.mjs';

describe('a disk store', () => {
  it('tells a live owner from a dead one by its process id, where no socket can be made', async () => {
    const directory = scratchDirectory();
    const owner = runNode(`
      require('node:net').Server.prototype.listen = () => {};
      const cache = new CacheManager(${JSON.stringify(cacheXml('diskPersistent="true"', { directory }))}).getCache('c');
      cache.put('k', 'from the owner');
      cache.flush();
      console.log('ready');
      process.stdin.resume();`);
    await owner.nextLine();
    expect(
      readdirSync(join(directory, '.ehcache-ts'), { withFileTypes: true }).some((each) => each.isSocket()),
    ).to.equal(false);
    const guest = openPersistent('', { directory });
    expect(guest.manager.getDiskStorePath()).to.include('private-');
    await guest.manager.shutdown();

    await owner.kill();
    expect(openPersistent('', { directory }).cache.getValue('k')).to.equal('from the owner');
  });

  it('keeps its owner under a path too long for a socket, where there is no /proc', () => {
    const { existsSync } = fs;
    fs.existsSync = (path) => path !== '/proc/self/fd' && existsSync(path);
    afterTest(() => (fs.existsSync = existsSync));
    const directory = join(scratchDirectory(), 'd'.repeat(150));
    const { cache } = openPersistent('', { directory });
    cache.put('k', 1);
    cache.flush();
    const signs = readdirSync(join(directory, '.ehcache-ts'), { withFileTypes: true });
    expect(signs.filter((each) => each.isSocket())).to.have.lengthOf(1);
    expect(openPersistent('', { directory }).manager.getDiskStorePath()).to.include('private-');
  });
});
