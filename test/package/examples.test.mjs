import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { ROOT, scratchDirectory } from '../support/index.mjs';
import { useBuiltPackage } from './built.mjs';

const node = (file, options) => promisify(execFile)(process.execPath, [file], options);

describe('the examples', () => {
  beforeEach(useBuiltPackage);

  it('tour', async () => {
    const { stdout, stderr } = await node(join(ROOT, 'examples/tour/tour.mjs'));
    expect(stderr).to.equal('');
    expect(stdout).to.include('100 on the heap, 900 on disk').and.include('1000 read back');
    expect(stdout).to.include('600 s: 1000 alive').and.include('0.1 s: 0 alive');
    expect(stdout).to.include('put: 10000 queries').and.include('BlockingCache: 1 query');
  });

  it('jcache', async () => {
    const { stdout, stderr } = await node(join(ROOT, 'examples/jcache/tickets.mjs'));
    expect([stdout, stderr]).to.eql(['opera is sold out\n10 sold, 0 left in the table\n', '']);
  });
});

// Each `js` block is a whole program, run beside the nearest `<ehcache>` above it. A comment after a `console.log` is
// what that prints, and `// logs:` is followed by a part of what it logs.
describe('the code in the documentation', () => {
  beforeEach(useBuiltPackage);

  for (const page of [
    'README.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ]) {
    let xml = '<ehcache/>';
    let count = 0;
    for (const [, language, code] of readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms)) {
      if (language === 'xml' && code.includes('<ehcache')) xml = code;
      if (language !== 'js') continue;
      const configuration = xml;
      it(`${page}, program ${++count}`, async () => {
        const cwd = scratchDirectory();
        mkdirSync(join(cwd, 'node_modules'));
        symlinkSync(ROOT, join(cwd, 'node_modules/ehcache-ts'));
        for (const [, name] of code.matchAll(/ from '(?!node:|ehcache-ts)(@?[\w-]+)/g)) {
          const link = join(cwd, 'node_modules', name);
          if (!existsSync(link)) symlinkSync(join(ROOT, 'node_modules', name), link);
        }
        writeFileSync(join(cwd, 'ehcache.xml'), configuration);
        writeFileSync(join(cwd, 'main.mjs'), code);
        const { stdout, stderr } = await node('main.mjs', { cwd });
        const expected = [...code.matchAll(/console\.log\(.*\/\/ (.*)/g)].map(([, output]) => `${output}\n`);
        const [, logged] = /\/\/ logs: (.*)/.exec(code) ?? [];
        expect([stdout, logged === undefined ? stderr : '']).to.eql([expected.join(''), '']);
        if (logged !== undefined) expect(stderr).to.include(logged);
      });
    }
  }
});
