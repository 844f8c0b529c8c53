import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect } from 'chai';
import { CacheManager } from 'ehcache-ts';
import { errorOf, runNode } from '../support/index.mjs';

const FAULTY = '<ehcache><cache/></ehcache>';

/** The line of TypeScript that the first frame of a stack names. */
function firstLineIn(stack) {
  const [, file, line] = stack.match(/^\s+at .*?\(?(\/.*\.ts):(\d+):\d+\)?$/m);
  return readFileSync(file, 'utf8').split('\n')[line - 1];
}

describe('tests of the source', () => {
  it('get stacks that point into src, in a child process too', async () => {
    const here = errorOf(() => new CacheManager(FAULTY)).stack;
    const there = await runNode(`try { new CacheManager('${FAULTY}') } catch ({ stack }) { console.log(stack) }`).ended;
    for (const stack of [here, there.stdout]) expect(firstLineIn(stack)).to.include('InvalidConfigurationException');
  });

  it('get one copy from import and require, in a child process too', async () => {
    expect(createRequire(import.meta.url)('ehcache-ts').CacheManager).to.equal(CacheManager);
    const code = `import('ehcache-ts').then((imported) =>
      console.log([imported, require('ehcache-ts')].map((each) => each.CacheManager === CacheManager)))`;
    const { stdout, stderr } = await runNode(code).ended;
    expect([stdout, stderr]).to.eql(['[ true, true ]\n', '']);
  });
});
