// Turns src into .dev/ in a fraction of a second, with source maps and without checking types.
//
// It has dist/'s file names, since src requires some entry points by those, and finds files by `__dirname`. All modules
// are in one CommonJS file, so that every entry point shares them, and a child process compiles nothing. A module runs
// only when an entry point that needs it is loaded.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { ENTRY_POINTS } from './entry-points.mjs';
import { generate } from './generate.mjs';
import { fromRoot, ROOT } from './paths.mjs';

const FOLDER = fromRoot('.dev');
const entryPoints = Object.entries(ENTRY_POINTS).map(([name, path]) => ({ name, source: `src/${path}.ts` }));

const builtFiles = {
  name: 'built files',
  setup({ onResolve }) {
    const filter = new RegExp(`^\\./(${Object.keys(ENTRY_POINTS).join('|')})\\.js$`);
    onResolve({ filter }, ({ path }) => ({ path, external: true }));
  },
};

const OPTIONS = {
  absWorkingDir: ROOT,
  outdir: FOLDER,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  plugins: [builtFiles],
  logLevel: 'silent',
  write: false,
};

async function library() {
  const loaders = entryPoints.map(({ name, source }) => `exports['${name}'] = () => require('./${source}');`);
  const { outputFiles } = await build({
    ...OPTIONS,
    stdin: { contents: loaders.join('\n'), resolveDir: ROOT },
    entryNames: 'library',
    banner: { js: "'use strict';" },
    keepNames: true,
    // Unused code must stay, for coverage to show it.
    treeShaking: false,
    sourcemap: true,
    sourcesContent: false,
  });
  return outputFiles;
}

/** Each spells out its exports, which is how Node finds the names that `import` may ask of CommonJS. */
async function entryFiles() {
  const sources = entryPoints.map(({ source }) => source);
  const { metafile } = await build({
    ...OPTIONS,
    entryPoints: sources,
    format: 'esm',
    splitting: true,
    metafile: true,
  });
  return entryPoints.map(({ name, source }) => {
    const output = Object.values(metafile.outputs).find(({ entryPoint }) => entryPoint === source);
    // esbuild gives a `default` to a module that exports nothing, as the command's does.
    const names = `{ ${output.exports.filter((each) => each !== 'default').join(', ')} }`;
    const contents = `const ${names} = require('./library.js')['${name}']();\nmodule.exports = ${names};\n`;
    return { path: `${FOLDER}/${name}.js`, contents };
  });
}

export async function buildForTests() {
  await generate();
  mkdirSync(FOLDER, { recursive: true });
  for (const { path, contents } of (await Promise.all([library(), entryFiles()])).flat()) {
    // Another run of the tests may be reading it.
    writeFileSync(`${path}.${process.pid}`, contents);
    renameSync(`${path}.${process.pid}`, path);
  }
}
