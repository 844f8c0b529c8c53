import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startManager, workIn } from '../support/index.mjs';
import { ehcache, ehcacheJson, expectFailures, projectWith } from './ehcache.mjs';

const VALID = `<ehcache name="shop" maxBytesLocalOffHeap="1G">
  <diskStore path="java.io.tmpdir"/>
  <defaultCache maxEntriesLocalHeap="10"/>
  <cache name="users" maxElementsInMemory="20000" eternal="true" timeToLiveSeconds="5" memoryStoreEvictionPolicy="lfu"/>
  <cache name="pages" maxBytesLocalHeap="2M" maxBytesLocalOffHeap="25%" timeToIdleSeconds="\${idle:-60}">
    <persistence strategy="localRestartable"/>
  </cache>
</ehcache>`;

const withCache = (children, root = '') =>
  `<ehcache ${root}>\n<cache name="c" maxEntriesLocalHeap="1">\n${children}\n</cache></ehcache>`;

describe('ehcache check', () => {
  it('prints a table of effective settings, and then the warnings', async () => {
    const cwd = projectWith({ 'ehcache.xml': VALID.replace('java.io.tmpdir', 'store') });
    const { status, stdout } = await ehcache(cwd, ['check']);
    expect(status).to.equal(0);
    expect(stdout.split('\n').slice(0, 8)).to.eql([
      'manager: shop',
      `disk store: ${join(cwd, 'store')}`,
      'maxBytesLocalOffHeap: 1 GB',
      '',
      'cache             heap  off-heap      disk  time to live  time to idle  policy  features',
      '<defaultCache>      10      pool                no limit      no limit  LRU',
      'users           20,000      pool                 eternal       eternal  LFU',
      'pages             2 MB    256 MB  no limit      no limit          60 s  LRU     persistent',
    ]);
    expect(stdout).to.match(
      /\nehcache\.xml:4: warning: cache "users": the cache is eternal.*\n +4 \| <cache name="users"/,
    );
    expect(stdout).to.match(/\nehcache\.xml is valid: 2 caches, 1 warning\.\n$/);
    expect(readdirSync(cwd)).to.eql(['ehcache.xml', 'package.json']);
  });

  it('gives in JSON what a manager would use, down to the folder in the temporary directory', async () => {
    const cwd = projectWith({ 'ehcache.xml': VALID });
    const { manager, caches } = await ehcacheJson(cwd, ['check', '-D', 'idle=7']);
    expect(caches[0]).to.include({
      maxEntriesLocalHeap: 20000,
      timeToLiveSeconds: 0,
      memoryStoreEvictionPolicy: 'LFU',
    });
    expect(caches[1]).to.deep.include({ timeToIdleSeconds: 7, maxBytesLocalOffHeap: 2 ** 28, diskPersistent: true });
    workIn(cwd);
    expect(manager).to.eql({
      name: 'shop',
      diskStorePath: startManager(
        '<ehcache name="shop"><diskStore path="java.io.tmpdir"/></ehcache>',
      ).getDiskStorePath(),
      dynamicConfig: true,
      maxBytesLocalHeap: 0,
      maxBytesLocalOffHeap: 2 ** 30,
      maxBytesLocalDisk: 0,
    });
  });

  it('shows every fault with its line and remedy, whatever the encoding and line ends', async () => {
    const lines = ['<cache name="é" maxEntriesLocalHeap="1" timeToLiveSecond="5"/>', '<cache name="b"/>'];
    const cwd = projectWith({
      'a.xml': Buffer.from(`\ufeff<ehcache>\r\n\t${lines.join('\r\n')}\r\n</ehcache>`, 'utf16le'),
    });
    const [text, json] = await Promise.all([ehcache(cwd, ['check', 'a.xml']), ehcacheJson(cwd, ['check', 'a.xml'])]);
    expect(text.status).to.equal(1);
    expect(text.stdout).to.match(
      /^a\.xml:2: error: cache "é": .*Did you mean "timeToLiveSeconds"\?.*\n {4}2 \| <cache/,
    );
    expect(text.stdout).to.match(/\na\.xml is not valid: 2 faults\.\n$/);
    const [file, messages] = [join(cwd, 'a.xml'), json.faults.map(({ message }) => message)];
    expect(messages[1]).to.include('set maxEntriesLocalHeap');
    const faults = ['é', 'b'].map((cache, at) => ({
      file,
      line: at + 2,
      cache,
      message: messages[at],
      source: lines[at],
    }));
    expect(json).to.eql({ status: 1, file, faults, warnings: [], manager: null, defaultCache: null, caches: [] });
  });

  it('looks for the module of a class, and never loads it', async () => {
    const classes = ['./there.cjs#audit', './gone.cjs', 'com.acme.Audit'];
    const cwd = projectWith({
      'there.cjs': 'process.exit(9);',
      'ehcache.xml': withCache(classes.map((name) => `<cacheEventListenerFactory class="${name}"/>`).join('\n')),
    });
    const { status, faults, warnings } = await ehcacheJson(cwd, ['check']);
    expect([status, faults.map(({ line }) => line), warnings.map(({ line }) => line)]).to.eql([1, [4], [5]]);
    expect(faults[0].message).to.include('names a module that does not exist');
    expect(warnings[0].message).to.include('"factories" option');
  });

  it('tells when caches will not be shared, or cannot be', async () => {
    const cwd = projectWith({ 'a.xml': withCache('<terracotta/>'), 'b.xml': withCache('<terracotta/>', 'name="b"') });
    const env = { EHCACHE_REDIS_URL: 'redis://redis.invalid' };
    const [local, nameless, shared] = await Promise.all([
      ehcacheJson(cwd, ['check', 'a.xml']),
      ehcacheJson(cwd, ['check', 'a.xml'], { env }),
      ehcacheJson(cwd, ['check', 'b.xml'], { env }),
    ]);
    expect([local.status, nameless.status, shared.status, shared.warnings]).to.eql([0, 1, 0, []]);
    expect(local.warnings[0].message).to.include('no Redis is named').and.include('it is not shared');
    expect(nameless.faults[0].message).to.include('<ehcache name=');
  });

  it('prints no password, and nothing that could steer a terminal', async () => {
    const properties = 'url=redis://ada:se@cret@redis.invalid, dbPassword=secret, title=\u009b2J';
    const cwd = projectWith({ 'ehcache.xml': withCache(`<cacheLoaderFactory class="A" properties="${properties}"/>`) });
    const { stdout } = await ehcache(cwd, ['check']);
    expect(stdout).to.include('url=redis://ada:***@redis.invalid, dbPassword=***, title=\\u009b2J');
  });

  it('tells when the management service would not start, and hides its token', async () => {
    const service = (attributes) => `<ehcache>\n<managementRESTService enabled="true" ${attributes}/></ehcache>`;
    const cwd = projectWith({
      'open.xml': service('bind="0.0.0.0:9888"'),
      'spaced.xml': service('token="open, sesame"'),
      'spaced.json': '{ "ehcache": { "managementRESTService": { "enabled": true, "token": "open \\" sesame" } } }',
      'sound.xml': service('bind="0.0.0.0:9888" token="sesame"'),
    });
    const files = ['open.xml', 'spaced.xml', 'spaced.json', 'sound.xml'];
    const [open, xml, json, sound] = await Promise.all(files.map((file) => ehcacheJson(cwd, ['check', file])));
    expect(open.warnings[0].message).to.match(/starts no server: .* needs a token/);
    expect(xml.warnings[0]).to.include({ line: 2, source: service('token="***"').split('\n')[1] });
    expect(json.warnings[0].source).to.include('"token": "***" }');
    expect([open.status, sound.warnings]).to.eql([0, []]);
  });

  it('lines up names that take two columns a character', async () => {
    const caches = ['用户', 'abcd'].map((name) => `<cache name="${name}" maxEntriesLocalHeap="1"/>`);
    const { stdout } = await ehcache(projectWith({ 'ehcache.xml': `<ehcache>${caches.join('')}</ehcache>` }), [
      'check',
    ]);
    const rowOf = (name) => stdout.split('\n').find((line) => line.includes(name));
    expect(rowOf('用户').replace('用户', 'abcd')).to.equal(rowOf('abcd'));
  });

  it('shows a fault without its line when the file cannot be decoded', async () => {
    const cwd = projectWith({ 'ehcache.xml': '<?xml version="1.0" encoding="Cp037"?><ehcache name="é"/>' });
    const { status, stdout, stderr } = await ehcache(cwd, ['check']);
    expect(status).to.equal(1);
    expect(stdout + stderr)
      .to.include('"Cp037" is not supported')
      .and.not.include('<?xml');
  });

  it('fails when there is no file, rather than check the failsafe', async () => {
    await expectFailures(projectWith(), 1, [
      [['check'], 'no configuration found'],
      [['check', '.'], '. is a directory. Name a file, such as ehcache.xml.'],
    ]);
  });
});
