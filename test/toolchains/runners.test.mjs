import { expect } from 'chai';
import { node, projectWith, tool } from './project.mjs';

describe("under a test runner's fake timers", function () {
  this.timeout(240_000);

  for (const version of ['29.7.0', '30.5.2']) {
    it(`works in Jest ${version}`, async () => {
      const { stderr } = await tool(await projectWith(`jest@${version}`), 'jest', '--testRegex=/jest.spec.cjs$');
      expect(stderr).to.match(/Tests: +5 passed, 5 total/);
    });
  }

  it('works in Vitest', async () => {
    const { stdout } = await tool(await projectWith('vitest@4.1.12'), 'vitest', 'run', '--no-color', 'vitest.spec.mjs');
    expect(stdout).to.include('5 passed (5)');
  });

  it('works in node:test', async () => {
    const { stdout } = await node(await projectWith(), '--test', '--test-reporter=tap', 'node.spec.mjs');
    expect(stdout).to.include('# pass 6');
  });
});
