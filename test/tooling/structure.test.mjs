import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { range, ROOT, scratchDirectory } from '../support/index.mjs';

/** Runs the check on a project with these files in its src. */
function check(sources) {
  const project = scratchDirectory();
  const compilerOptions = {
    module: 'node20',
    lib: ['es5'],
    types: [],
    rootDir: 'src',
    outDir: 'dist',
    declaration: true,
    stripInternal: true,
  };
  const files = {
    '../package.json': JSON.stringify({ name: 'planted', exports: { '.': { types: './dist/index.d.ts' } } }),
    '../tsconfig.json': JSON.stringify({ compilerOptions, include: ['src'] }),
    'index.ts': 'export {};',
    ...sources,
  };
  for (const [name, text] of Object.entries(files)) {
    const path = join(project, 'src', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  const { status, stderr } = spawnSync(process.execPath, [join(ROOT, 'scripts/check-structure.mjs'), project]);
  return { status, lines: String(stderr).split('\n').filter(Boolean) };
}

const methods = (count) =>
  range(count)
    .map((n) => `m${n}(): void {}`)
    .join('\n');

describe('the check of the structure', () => {
  it('fails on a circle of five files, whatever kinds of import make it', () => {
    const { status, lines } = check({
      'a.ts': "import './b'; import './outside'; export type A = 1;",
      'b.ts': "import type { C } from './c'; export type B = C;",
      'c.ts': "export type { C } from './part/generated/d';",
      'part/generated/d.ts': "export type C = import('../../e').E;",
      'e.ts': "export type E = typeof import('./a');",
      'outside.ts': 'export {};',
    });
    expect(status).to.equal(1);
    expect(lines).to.eql([
      '5 files import each other in a circle, and 4 may:',
      ...['a', 'b', 'c', 'e', 'part/generated/d'].map((name) => `  src/${name}.ts`),
    ]);
  });

  it('fails on an inner class of 31 public members, though a public class uses it', () => {
    const { status, lines } = check({
      'index.ts': `import { Fat } from './fat';
        export class Face {
          private fat?: Fat;
          /** @internal */
          inside(): Fat { return new Fat(1, 2); }
        }`,
      'fat.ts': `export class Fat { constructor(readonly a: number, public b: number) {} static c = 1; ${methods(28)} }`,
    });
    expect(status).to.equal(1);
    expect(lines).to.eql(['src/fat.ts: the inner class Fat has 31 public members, and may have 30.']);
  });

  it('passes a circle of four, a class of 30, and larger ones that are public or generated', () => {
    const result = check({
      ...Object.fromEntries(range(4).map((n) => [`f${n}.ts`, `import './f${(n + 1) % 4}';`])),
      'index.ts': "export { Face } from './face';",
      'face.ts': `import { Base, make } from './base'; export class Face extends Base { made = make(); }`,
      'base.ts': `export class Base { ${methods(31)} } export class Made { ${methods(31)} } export const make = () => new Made();`,
      'part/generated/large.ts': `export class Large { ${methods(31)} }`,
      'inner.ts': `export class Inner {
        constructor(private a: number, b: number) {}
        #c = 1;
        protected d = 1;
        get e(): number { return 1; }
        set e(value: number) {}
        ${methods(29)}
      }`,
    });
    expect(result).to.eql({ status: 0, lines: [] });
  });
});
