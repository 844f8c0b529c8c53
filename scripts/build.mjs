// Builds dist/: one CommonJS copy, which `import` and `require` share. The modules are joined into a few files, since
// loading them one by one takes longer than all the rest of a start.
import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { rollup } from 'rollup';
import { embedPage } from './embed-page.mjs';
import { generateForwarders } from './generate-forwarders.mjs';
import { generate } from './generate.mjs';

const root = new URL('../', import.meta.url);
const integrations = readdirSync(new URL('src/integrations', root), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => [name, `integrations/${name}/index`]);
const ENTRY_POINTS = {
  index: 'index',
  internals: 'internals',
  cluster: 'cluster/index',
  management: 'management/index',
  service: 'management/service',
  cli: 'cli/main',
  ...Object.fromEntries(integrations),
};
/** What stays out of the file that all entry points share. */
const APART = /^(index\.js|internals\.js|(cluster|integrations|management|cli)[/\\])/;

const [dist, modules] = ['dist', 'dist/modules'].map((path) => fileURLToPath(new URL(path, root)));
rmSync(dist, { recursive: true, force: true });
generate(new URL('src/config/generated/', root));
generateForwarders(new URL('src/cache/', root));
await embedPage(new URL('src/management/page/', root), new URL('src/management/generated/', root));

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
if (spawnSync(process.execPath, [tsc, ...options], { cwd: root, stdio: 'inherit' }).status !== 0) process.exit(1);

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
});
rmSync(modules, { recursive: true });
chmodSync(`${dist}/cli.js`, 0o755);
