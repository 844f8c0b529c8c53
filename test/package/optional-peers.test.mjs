import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT, runNode, scratchDirectory } from '../support/index.mjs';

/** Runs code beside a copy of dist/ that can reach the package's dependencies, and nothing else. */
function runWithoutPeers(code) {
  const cwd = scratchDirectory();
  cpSync(join(ROOT, 'dist'), join(cwd, 'dist'), { recursive: true, filter: (path) => !path.endsWith('.d.ts') });
  mkdirSync(join(cwd, 'node_modules'));
  for (const name of Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'))).dependencies)) {
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  }
  return runNode(code, { cwd, env: { ...process.env, NODE_PATH: '' } }).ended;
}

describe('the package without its optional peers', () => {
  it('says what to install when the Redis client is missing', async () => {
    const xml = '<ehcache name="n"><cache name="c" maxEntriesLocalHeap="100"><terracotta/></cache></ehcache>';
    const { stderr } = await runWithoutPeers(
      `new (require('./dist').CacheManager)('${xml}', { redis: { url: 'redis://127.0.0.1:1' } })`,
    );
    expect(stderr).to.include('npm install redis@6');
  });

  it('says what to install when express-session is missing, which the other adapters do not need', async () => {
    const { stdout, stderr } = await runWithoutPeers(
      `for (const name of ['keyv', 'apollo', 'session']) console.log(...Object.keys(require('./dist/' + name)));`,
    );
    expect(stdout).to.equal('KeyvEhcache\nEhcacheKeyValueCache\n');
    expect(stderr).to.include('ehcache-ts/session needs express-session. Run: npm install express-session');
  });
});
