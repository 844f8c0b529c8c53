import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { ehcache, ehcacheJson, expectFailures, projectWith } from './ehcache.mjs';

describe('ehcache init', () => {
  it('writes a file that has no warning, with its example switched on too', async () => {
    const cwd = projectWith();
    const file = join(cwd, 'ehcache.xml');
    expect(await ehcacheJson(cwd, ['init'])).to.eql({ status: 0, file });
    writeFileSync(join(cwd, 'all.xml'), readFileSync(file, 'utf8').replace(/<!-- A cache that.*\n([^]*)-->/, '$1'));
    const results = await Promise.all([ehcacheJson(cwd, ['check']), ehcacheJson(cwd, ['check', 'all.xml'])]);
    expect(results.map(({ status, warnings, caches }) => [status, warnings, caches.map(({ name }) => name)])).to.eql([
      [0, [], ['users']],
      [0, [], ['users', 'pages']],
    ]);
  });

  it('never overwrites, nor writes through a link', async () => {
    const cwd = projectWith({ 'ehcache.xml': 'mine' });
    symlinkSync('nowhere', join(cwd, 'link.xml'));
    await expectFailures(cwd, 1, [
      [['init'], 'ehcache.xml exists already'],
      [['init', 'link.xml'], 'link.xml exists already'],
      [['init', 'absent/a.xml'], 'cannot write absent/a.xml: no such file or directory'],
      [['init', '.'], '. is a directory. Name a file'],
    ]);
    expect(readFileSync(join(cwd, 'ehcache.xml'), 'utf8')).to.equal('mine');
  });
});

describe('the XSD that ehcache init points to', () => {
  const XSD = 'node_modules/ehcache-ts/ehcache.xsd';

  function projectOf(...files) {
    const root = projectWith();
    for (const file of files) {
      mkdirSync(dirname(join(root, file)), { recursive: true });
      writeFileSync(join(root, file), '{}');
    }
    return root;
  }

  async function locationWritten(cwd, name = 'ehcache.xml') {
    expect(await ehcache(cwd, ['init', name])).to.include({ status: 0 });
    return /xsi:noNamespaceSchemaLocation="(.*)"/.exec(readFileSync(join(cwd, name), 'utf8'))[1];
  }

  it('is the installed one, from the root or from a subfolder', async () => {
    const root = projectOf(XSD, 'config/prod/other');
    expect(await locationWritten(root)).to.equal(XSD);
    expect(await locationWritten(root, 'config/prod/a.xml')).to.equal(`../../${XSD}`);
    expect(await locationWritten(join(root, 'config'))).to.equal(`../${XSD}`);
  });

  it("is a workspace's hoisted one, unless the package has its own", async () => {
    const root = projectOf(XSD, 'packages/a/package.json', 'packages/b/package.json', `packages/b/${XSD}`);
    expect(await locationWritten(join(root, 'packages/a'))).to.equal(`../../${XSD}`);
    expect(await locationWritten(root, 'packages/b/ehcache.xml')).to.equal(XSD);
  });

  it("is reached by pnpm's link, which outlasts an upgrade", async () => {
    const stored = '.pnpm/ehcache-ts@0.1.0/node_modules/ehcache-ts';
    const root = projectOf(`node_modules/${stored}/ehcache.xsd`);
    symlinkSync(stored, join(root, 'node_modules/ehcache-ts'));
    expect(await locationWritten(root)).to.equal(XSD);
  });

  it("is the working directory's for a file above it, by a URL that needs no escaping in XML", async () => {
    const root = projectOf(`R&D #1/${XSD}`);
    const location = await locationWritten(join(root, 'R&D #1'), '../ehcache.xml');
    expect(location).to.equal(`R%26D%20%231/${XSD}`);
    expect(existsSync(new URL(location, pathToFileURL(join(root, 'ehcache.xml'))))).to.equal(true);
    expect(await ehcacheJson(root, ['check'])).to.deep.include({ status: 0, warnings: [] });
  });

  it('is reached from where the file really is, if its folder is a link', async () => {
    const root = projectOf(XSD, 'deploy/config/other');
    symlinkSync('deploy/config', join(root, 'config'));
    expect(await locationWritten(root, 'config/ehcache.xml')).to.equal(`../../${XSD}`);
  });

  it('is where npm will install it, if it is not installed', async () => {
    const root = projectOf('config/other');
    expect(await locationWritten(root)).to.equal(XSD);
    expect(await locationWritten(join(root, 'config'))).to.equal(`../${XSD}`);
  });
});
