import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The entry points in a package's `exports` that have code, each with its declaration file. */
export function publicEntryPoints(root) {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return Object.entries(exports)
    .filter(([, target]) => target.types !== undefined)
    .map(([path, { types }]) => ({ specifier: name + path.slice(1), types: join(root, types) }));
}
