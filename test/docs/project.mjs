// The folder of a reader who tries an example.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, scratchDirectory } from '../support/index.mjs';

const PACKAGE = /(?:from |import |import\(|require\()'(?!node:|\.)((?:@[\w.-]+\/)?[\w.-]+)/g;
const INSTALLS = ['.', 'examples/orm', 'examples/next'].map((folder) => join(ROOT, folder, 'node_modules'));

const placeOf = (name) =>
  name === 'ehcache-ts' ? ROOT : INSTALLS.map((folder) => join(folder, name)).find((path) => existsSync(path));

function create(path, make) {
  mkdirSync(dirname(path), { recursive: true });
  make(path);
}

/** Writes the files, and links the packages that they import. */
export function makeProject(files) {
  const folder = scratchDirectory();
  const imported = Object.values(files).flatMap((text) => [...text.matchAll(PACKAGE)].map(([, name]) => name));
  for (const name of new Set(['ehcache-ts', '@types', ...imported])) {
    const place = placeOf(name);
    if (place === undefined) throw new Error(`${name} is not installed. Run npm ci in examples/orm and examples/next.`);
    create(join(folder, 'node_modules', name), (path) => symlinkSync(place, path));
  }
  for (const [name, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files }))
    create(join(folder, name), (path) => writeFileSync(path, text));
  return folder;
}

/** Resolves, whatever the status. */
export function node(args, cwd) {
  return new Promise((resolve) =>
    execFile(process.execPath, args, { cwd, timeout: 50_000, killSignal: 'SIGKILL' }, (error, stdout, stderr) =>
      resolve({ status: error === null ? 0 : (error.code ?? error.signal), stdout, stderr }),
    ),
  );
}
