// Usage: npm run api [-- --check]
// Writes the public interface of dist/ into api/. With --check it writes nothing, and fails if api/ differs.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { declarationReports } from './api/declarations.mjs';
import { nameList } from './api/names.mjs';
import { fromRoot, ROOT } from './paths.mjs';
import { publicEntryPoints } from './public-entry-points.mjs';

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;
const entryPoints = publicEntryPoints(ROOT);
const files = new Map([
  ...declarationReports(entryPoints).map((text, index) => [
    `${entryPoints[index].specifier.replaceAll('/', '-')}.api.md`,
    text,
  ]),
  ['names.txt', nameList(entryPoints)],
]);

if (check) {
  const found = existsSync(fromRoot('api')) ? readdirSync(fromRoot('api')) : [];
  const isSame = (name) => found.includes(name) && readFileSync(fromRoot('api', name), 'utf8') === files.get(name);
  const changed = [...new Set([...found, ...files.keys()])].filter((name) => !isSame(name));
  if (changed.length > 0) {
    console.error(`The public interface differs from ${changed.map((name) => `api/${name}`).join(', ')}.`);
    console.error('Run `npm run api`, read `git diff api`, and commit it if the change is meant.');
    process.exitCode = 1;
  }
} else {
  rmSync(fromRoot('api'), { recursive: true, force: true });
  mkdirSync(fromRoot('api'));
  for (const [name, text] of files) writeFileSync(fromRoot('api', name), text);
}
