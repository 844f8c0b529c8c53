import { cpSync, existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest } from '../support/index.mjs';
import { startRedis } from '../support/redis.mjs';
import { folderWith, node, projectWith, tool } from './project.mjs';

const BANNER = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;
const esbuild = (project, ...args) =>
  tool(project, 'esbuild', 'bundled.mjs', '--bundle', '--platform=node', '--minify', ...args);

async function webpack(project, out, isModule) {
  const output = { path: out, filename: isModule ? 'index.mjs' : 'index.cjs', module: isModule };
  const options = {
    mode: 'production',
    target: 'node20',
    entry: './bundled.mjs',
    experiments: { outputModule: isModule },
    output,
  };
  const report = `(error, stats) => { if (error || stats.hasErrors()) throw error ?? new Error(String(stats)); }`;
  await node(project, '--eval', `require('webpack')(${JSON.stringify(options)}, ${report})`);
}

/** Each writes `index.cjs` or `index.mjs`, minified, into a folder. */
const BUNDLERS = {
  'esbuild, as CommonJS': (project, out) => esbuild(project, `--outfile=${out}/index.cjs`),
  'esbuild, as an ES module': (project, out) =>
    esbuild(project, '--format=esm', `--banner:js=${BANNER}`, `--outfile=${out}/index.mjs`),
  'webpack, as CommonJS': (project, out) => webpack(project, out, false),
  'webpack, as an ES module': (project, out) => webpack(project, out, true),
  async 'ncc, as CommonJS'(project, out) {
    cpSync(join(project, 'bundled.mjs'), join(project, 'bundled.js'));
    await tool(project, 'ncc', 'build', 'bundled.js', '--minify', '--no-cache', '--out', out);
    renameSync(join(out, 'index.js'), join(out, 'index.cjs'));
  },
  'ncc, as an ES module': (project, out) =>
    tool(project, 'ncc', 'build', 'bundled.mjs', '--minify', '--no-cache', '--out', out),
};

const CONFIGURATIONS = {
  'ehcache.xml': `<ehcache>
    <diskStore path="./cache"/>
    <cache name="overflowing" maxEntriesLocalHeap="1" overflowToDisk="true"/>
    <cache name="kept" maxEntriesLocalHeap="9" diskPersistent="true" overflowToDisk="true">
      <cacheLoaderFactory class="./loader.cjs"/>
    </cache>
  </ehcache>`,
  'loader.cjs': 'module.exports = { load: (key) => `loaded ${key}` };',
  'other.json': '{ "cache": [{ "name": "fromJson", "maxEntriesLocalHeap": 9 }] } // with a comment',
};

async function deploy(project, bundle) {
  const folder = folderWith({});
  await bundle(project, folder);
  const main = existsSync(join(folder, 'index.mjs')) ? 'index.mjs' : 'index.cjs';
  const ask = async (...args) => {
    const { stdout, stderr } = await node(folder, main, ...args);
    return { found: JSON.parse(stdout), stderr };
  };
  return { folder, ask };
}

describe('a minified bundle, deployed with no node_modules', function () {
  this.timeout(240_000);
  let project;
  before(async () => (project = await projectWith('esbuild@0.28.2', 'webpack@5.114.1', '@vercel/ncc@0.45.0')));

  for (const [name, bundle] of Object.entries(BUNDLERS)) {
    it(`works when made by ${name}`, async () => {
      const { folder, ask } = await deploy(project, bundle);
      const failsafe = await ask('onFailsafe');
      expect(failsafe.found).to.equal(120);
      expect(failsafe.stderr).to.include('No configuration found');

      folderWith(CONFIGURATIONS, folder);
      const found = {
        onDisk: 2,
        keepsClass: true,
        loaded: 'loaded key',
        memoized: 'user 7',
        hasPage: true,
        isCache: true,
        error: 'CacheException',
      };
      expect(await ask('fromXml')).to.eql({ found: { ...found, runs: 1 }, stderr: '' });
      expect(await ask('fromXml')).to.eql({ found: { ...found, runs: 2 }, stderr: '' });
      expect(await ask('fromJson', 'other.json')).to.eql({ found: ['fromJson'], stderr: '' });
      expect((await ask('inRedis', 'redis://127.0.0.1:1')).found).to.include('npm install redis');
    });
  }

  it('takes the Redis client along', async () => {
    const redis = await startRedis();
    afterTest(redis.stop);
    const { ask } = await deploy(
      await projectWith('esbuild@0.28.2', 'redis@6.4.0'),
      BUNDLERS['esbuild, as an ES module'],
    );
    expect(await ask('inRedis', redis.url)).to.eql({ found: 'from Redis', stderr: '' });
  });
});
