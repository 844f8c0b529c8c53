import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { exportsPage } from '../../scripts/api/exports-page.mjs';
import { readReference } from '../../scripts/api/reference.mjs';
import { scratchDirectory } from '../support/index.mjs';

/** Reads a package whose one entry point is this code. */
function read(code) {
  const root = scratchDirectory();
  const compilerOptions = { module: 'node20', lib: ['es5'], types: [], strict: true };
  const files = {
    'package.json': JSON.stringify({ name: 'planted', exports: { '.': { types: './dist/index.d.ts' } } }),
    'tsconfig.json': JSON.stringify({ compilerOptions, include: ['src'] }),
    'src/index.ts': `/** Some things. @module planted */\n\n${code}`,
  };
  mkdirSync(join(root, 'src'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(root, name), text);
  return readReference(root);
}

describe('the API reference', () => {
  it('refuses each export, member and overload that has no comment, or only its name or tags', async () => {
    const { faults } = await read(`
      export type Bare = string;
      /** Keeps things. */
      export class Box {
        /** Makes an empty one. */
        constructor() {}
        size = 0;
        /** Gets the name. */
        getName(): string { return ''; }
        /** @throws Error if it is full. */
        add(): void {}
        /** Finds by name. */
        find(name: string): void;
        find(id: number): void;
        find(): void {}
        /** @internal */
        hidden(): void {}
      }
      /** Where to turn. */
      export const Side = Object.freeze({ LEFT: 'LEFT' });`);
    const names = ['Bare', 'Box.size', 'Box.getName', 'Box.add', 'Box.find (overload 2)', 'Side.LEFT'];
    expect(faults).to.have.members(
      names.map((name) => `planted ${name} needs a doc comment that says more than its name.`),
    );
  });

  it('refuses a type that a signature leads to and that is not exported', async () => {
    const { faults } = await read(`
      interface Forgotten { size: number }
      /** Lists all. */
      export function list(): Forgotten[] { return []; }`);
    expect(faults).to.have.length(1);
    expect(faults[0]).to.match(/^Forgotten, .* not included/);
  });

  it('refuses a broken link', async () => {
    const { faults } = await read('/** See {@link Nowhere}. */ export const limit = 1;');
    expect(faults).to.have.length(1);
    expect(faults[0]).to.include('Nowhere');
  });

  it('lists each export with its first sentence', async () => {
    const { faults, modules } = await read(
      '/** Reads `a. b | c` twice. Then stops. */ export function scan(): void {}',
    );
    expect(faults).to.eql([]);
    expect(await exportsPage(modules)).to.include('| `scan` | function | Reads `a. b \\| c` twice. |');
  });
});
