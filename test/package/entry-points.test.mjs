import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT, runNode } from '../support/index.mjs';
import { useBuiltPackage } from './built.mjs';

const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json')));

describe('the built entry points', () => {
  beforeEach(useBuiltPackage);

  for (const [path, { default: file }] of Object.entries(exports).filter(([, target]) => target.types)) {
    const name = `ehcache-ts${path.slice(1)}`;
    it(`${name} loads from dist, with the names that the source exports`, async () => {
      const code = `console.log(JSON.stringify([require.resolve('${name}'), Object.keys(require('${name}')).sort()]))`;
      const { stdout, stderr } = await runNode(code, { cwd: ROOT }).ended;
      expect(stderr).to.equal('');
      expect(JSON.parse(stdout)).to.eql([join(ROOT, file), Object.keys((await import(name)).default).sort()]);
    });
  }

  it('load the files that are required by name: those for Redis and for the management service', async () => {
    const xml = `<ehcache name="n"><managementRESTService enabled="true" bind="127.0.0.1:0"/>
      <cache name="c" maxEntriesLocalHeap="1"><terracotta/></cache></ehcache>`;
    const code = `
      const options = { redis: { url: 'redis://127.0.0.1:1' }, logger: { warn() {}, error() {} } };
      const manager = new (require('ehcache-ts').CacheManager)(${JSON.stringify(xml)}, options);
      console.log(['cluster', 'service'].map((name) => require.resolve('./dist/' + name) in require.cache));
      manager.shutdown();`;
    const { stdout, stderr } = await runNode(code, { cwd: ROOT }).ended;
    expect([stdout, stderr]).to.eql(['[ true, true ]\n', '']);
  });
});
