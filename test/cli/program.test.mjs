import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { range, ROOT } from '../support/index.mjs';
import { ehcache, ehcacheJson, expectFailures, projectWith } from './ehcache.mjs';

describe('the ehcache command', () => {
  it('prints its help and its version', async () => {
    const cwd = projectWith();
    const [help, version] = await Promise.all([ehcache(cwd, ['--help']), ehcache(cwd, ['--version'])]);
    expect(help).to.include({ status: 0, stderr: '' });
    expect(help.stdout).to.match(/check.*init.*inspect.*simulate.*Exit status/s);
    const expected = JSON.parse(readFileSync(join(ROOT, 'package.json'))).version;
    expect(version).to.eql({ status: 0, stdout: `${expected}\n`, stderr: '' });
  });

  it('exits with 2 for bad usage, and says what is wrong', async () => {
    await expectFailures(projectWith(), 2, [
      [[], 'name one of the commands'],
      [['chek'], 'Did you mean check?'],
      [['inspect', ''], 'A path cannot be empty'],
      [['simulate', 'keys', '--sizes', '1,000'], 'Commas separate sizes'],
      [['simulate', 'keys', '--policies', 'lur'], 'Did you mean "LRU"?'],
    ]);
  });

  it('tells of bad usage and of failures in JSON', async () => {
    const cwd = projectWith();
    expect(await Promise.all([ehcacheJson(cwd, ['check', '--nope']), ehcacheJson(cwd, ['check', 'a.xml'])])).to.eql([
      { status: 2, error: { code: 'usage', message: "unknown option '--nope'" } },
      { status: 1, error: { code: 'failure', message: 'cannot read a.xml: no such file or directory.' } },
    ]);
  });

  it('keeps its verdict, and says nothing, when the reader has gone', async () => {
    const caches = range(50).map((index) => `<cache name="c${index}" maxEntriesLocalHeap="1"/>`);
    const cwd = projectWith({ 'ehcache.xml': `<ehcache>${caches.join('')}</ehcache>` });
    const result = await ehcache(cwd, ['check'], { onStart: (child) => child.stdout.destroy() });
    expect(result).to.eql({ status: 0, stdout: '', stderr: '' });
  });

  it('shows colours and progress on a terminal, and no colours under NO_COLOR', async () => {
    const cwd = projectWith({
      keys: 'a\nb\na\n',
      'terminal.cjs': 'process.stdout.isTTY = process.stderr.isTTY = true;',
    });
    const run = (env) => ehcache(cwd, ['simulate', 'keys'], { env, flags: ['--require', './terminal.cjs'] });
    const [coloured, plain] = await Promise.all([run(), run({ NO_COLOR: '1' })]);
    expect(coloured.stdout).to.include('\x1b[1mentries');
    expect(coloured.stderr).to.include('] 100% reading: 3 keys');
    expect(coloured.stderr.endsWith('\r\x1b[K')).to.equal(true);
    expect(plain.stdout).to.include('entries').and.not.include('\x1b');
  });
});
