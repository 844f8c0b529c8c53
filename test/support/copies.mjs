import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import { MAIN } from './index.mjs';

/** Evaluates the library again, as a second bundle does. Returns what gives its entry points: `index`, `jcache`, … */
export function evaluateLibrary(edit = (source) => source) {
  const [folder, modules] = [dirname(MAIN), new Map()];
  const load = (file) => {
    if (!file.startsWith('./')) return createRequire(MAIN)(file);
    if (!modules.has(file)) {
      const module = { exports: {} };
      modules.set(file, module);
      const source = edit(readFileSync(join(folder, file), 'utf8'));
      compileFunction(source, ['module', 'exports', 'require', '__dirname'])(module, module.exports, load, folder);
    }
    return modules.get(file).exports;
  };
  return (entryPoint) => load(`./${entryPoint}.js`);
}
