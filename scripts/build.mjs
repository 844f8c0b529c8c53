// Builds dist/: one CommonJS copy, which `import` and `require` share. The modules are joined into a few files, since
// loading them one by one takes longer than all the rest of a start.
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative } from 'node:path';
import { build, transform } from 'esbuild';
import { rollup } from 'rollup';
import { ENTRY_POINTS } from './entry-points.mjs';
import { finishDeclarations } from './finish-declarations.mjs';
import { generate } from './generate.mjs';
import { fromRoot, ROOT } from './paths.mjs';

/** What stays out of the file that all entry points share. */
const APART = /^(index\.js|internals\.js|(cluster|integrations|management|cli)[/\\])/;

const [dist, modules] = [fromRoot('dist'), fromRoot('dist/modules')];
rmSync(dist, { recursive: true, force: true });
await generate();

const { resolve } = createRequire(import.meta.url);
const tsc = resolve('typescript/bin/tsc');
const options = [
  '--module',
  'preserve',
  '--moduleResolution',
  'bundler',
  '--outDir',
  modules,
  '--declarationDir',
  dist,
];
if (spawnSync(process.execPath, [tsc, ...options], { cwd: ROOT, stdio: 'inherit' }).status !== 0) process.exit(1);
finishDeclarations(dist);

// The main file of jsonc-parser loads its parts in a way that bundlers cannot follow. So dist/ has a copy of what we use.
await build({
  stdin: { contents: `export { printParseErrorCode, visit } from 'jsonc-parser';`, resolveDir: ROOT },
  outfile: `${dist}/jsonc-parser.js`,
  bundle: true,
  format: 'cjs',
  mainFields: ['module'],
  minifyWhitespace: true,
  banner: { js: `/*! jsonc-parser\n${readFileSync(resolve('jsonc-parser/LICENSE.md'), 'utf8')}*/` },
});

/** Every start parses this file. Without comments it is shorter, and in ASCII V8 holds it in half the bytes. */
async function finishLibrary(code) {
  return (await transform(code.replace(`require('jsonc-parser')`, `require('./jsonc-parser.js')`))).code;
}

const bundle = await rollup({
  input: Object.fromEntries(Object.entries(ENTRY_POINTS).map(([name, path]) => [name, `${modules}/${path}.js`])),
  external: (id) => /^[\w@]/.test(id) && !id.startsWith(modules),
  onwarn({ message }) {
    throw new Error(message);
  },
});
await bundle.write({
  dir: dist,
  format: 'cjs',
  generatedCode: { constBindings: true },
  manualChunks: (id) => (APART.test(relative(modules, id)) ? undefined : 'library'),
  chunkFileNames: '[name].js',
  hoistTransitiveImports: false,
  plugins: [{ renderChunk: (code, { name }) => (name === 'library' ? finishLibrary(code) : null) }],
});
rmSync(modules, { recursive: true });
chmodSync(`${dist}/cli.js`, 0o755);
