// Builds dist/: one CommonJS copy, which `import` and `require` share. The modules are joined into a few files, since
// loading them one by one takes longer than all the rest of a start.
import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative } from 'node:path';
import { transform } from 'esbuild';
import { rollup } from 'rollup';
import { ENTRY_POINTS } from './entry-points.mjs';
import { generate } from './generate.mjs';
import { fromRoot, ROOT } from './paths.mjs';

/** What stays out of the file that all entry points share. */
const APART = /^(index\.js|internals\.js|(cluster|integrations|management|cli)[/\\])/;

const [dist, modules] = [fromRoot('dist'), fromRoot('dist/modules')];
rmSync(dist, { recursive: true, force: true });
await generate();

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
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
  // Every start parses this file. Without comments it is shorter, and in ASCII V8 holds it in half the bytes.
  plugins: [{ renderChunk: async (code, { name }) => (name === 'library' ? (await transform(code)).code : null) }],
});
rmSync(modules, { recursive: true });
chmodSync(`${dist}/cli.js`, 0o755);
