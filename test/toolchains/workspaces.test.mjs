import { join } from 'node:path';
import { expect } from 'chai';
import { folderWith, node, projectWith, run, tarball } from './project.mjs';

const MAIN = `import { CacheManager } from 'ehcache-ts';
const manager = CacheManager.create();
console.log(manager.getCacheNames().join());
new CacheManager('{ "cache": [{ "name": "c", "maxEntriesLocalHeap": 1 }] }', { variant: 'unused' });`;

async function workspace(files) {
  return folderWith({
    'ehcache.xml': '<ehcache><cache name="atTheRoot" maxEntriesLocalHeap="9"/></ehcache>',
    'packages/api/package.json': JSON.stringify({
      name: 'api',
      dependencies: { 'ehcache-ts': `file:${await tarball()}` },
    }),
    'packages/api/main.mjs': MAIN,
    ...files,
  });
}

describe('in a workspace', function () {
  this.timeout(240_000);

  it('installed by npm, a package uses the file at the root', async () => {
    const root = await workspace({ 'package.json': '{ "private": true, "workspaces": ["packages/*"] }' });
    await run(root, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline');
    expect((await node(join(root, 'packages/api'), 'main.mjs')).stdout).to.equal('atTheRoot\n');
  });

  it("installed by Yarn with Plug'n'Play, so does the package", async () => {
    const yarn = join(await projectWith('@yarnpkg/cli-dist@4.18.1'), 'node_modules/.bin/yarn');
    const registry = (await run('.', 'npm', 'config', 'get', 'registry')).stdout.trim();
    const settings = {
      npmRegistryServer: registry,
      unsafeHttpWhitelist: [new URL(registry).hostname],
      globalFolder: folderWith({}),
      enableImmutableInstalls: false,
      enableTelemetry: false,
      pnpEnableEsmLoader: true,
    };
    const root = await workspace({
      'package.json': '{ "private": true, "workspaces": ["packages/*"] }',
      '.yarnrc.yml': JSON.stringify(settings),
      'yarn.lock': '',
    });
    await run(root, yarn, 'install');
    const { stdout, stderr } = await run(join(root, 'packages/api'), yarn, 'node', 'main.mjs');
    expect(stdout).to.equal('atTheRoot\n');
    expect(stderr, 'pino is found').to.include('has no effect');
  });

  it('installed by pnpm, so does the package, and so does the command', async () => {
    const pnpm = join(await projectWith('pnpm@10.34.10'), 'node_modules/.bin/pnpm');
    const root = await workspace({
      'package.json': '{ "private": true }',
      'pnpm-workspace.yaml': 'packages:\n  - packages/*\n',
    });
    await run(
      root,
      pnpm,
      'install',
      '--no-frozen-lockfile',
      '--strict-peer-dependencies',
      '--store-dir',
      folderWith({}),
    );
    const api = join(root, 'packages/api');
    const { stdout, stderr } = await node(api, 'main.mjs');
    expect(stdout).to.equal('atTheRoot\n');
    expect(stderr, 'pino is found').to.include('has no effect');
    expect((await run(api, pnpm, 'exec', 'ehcache', 'check')).stdout).to.include('atTheRoot');
  });
});
