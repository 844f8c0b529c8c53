import { expect } from 'chai';
import manifest from '../../package.json' with { type: 'json' };
import { folderWith, projectWith, tool } from './project.mjs';

/** The types of the session store are made of express-session's own. */
const ENTRY_POINTS = Object.keys(manifest.exports).filter(
  (path) => manifest.exports[path].types && path !== './session',
);

/** Each is compiled alone, so that none leans on what another brings in. */
const programFor = (path) => `import * as entry from 'ehcache-ts${path.slice(1)}';\nexport const all = entry;\n`;

const MAIN = `import { CacheManager } from 'ehcache-ts';
const counts = CacheManager.create().requireCache<string, number>('counts');
export const count: number | undefined = counts.getValue('a');
// @ts-expect-error
counts.put('a', 'text');
${ENTRY_POINTS.map((path, index) => programFor(path).replaceAll(/\b(entry|all)\b/g, `$1${index}`)).join('')}`;

describe('the types', function () {
  this.timeout(240_000);

  for (const [version, nodeTypes] of [
    ['5.0.2', '20.11.0'],
    ['5.9.3', '20.19.43'],
    ['6.0.3', '20.19.43'],
    ['7.1.2', '20.19.43'],
  ]) {
    describe(`under TypeScript ${version}`, () => {
      let project;
      before(async () => {
        project = await projectWith(`typescript@${version}`, `@types/node@${nodeTypes}`);
        folderWith({ 'main.ts': MAIN, 'main.mts': MAIN }, project);
      });

      it('compile with no settings at all', async () => {
        expect((await tool(project, 'tsc', '--noEmit', 'main.ts')).stdout).to.equal('');
      });

      it('compile strictly, as an ES module with declarations', async () => {
        const flags = ['--strict', '--declaration', '--module', 'nodenext', '--outDir', 'out'];
        expect((await tool(project, 'tsc', ...flags, 'main.mts')).stdout).to.equal('');
      });
    });
  }
});
