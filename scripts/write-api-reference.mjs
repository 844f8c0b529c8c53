// Usage: npm run docs:api [-- --check]
// Writes the API reference into api-html/, and its list of exports into docs/api.md. With --check it writes nothing, and
// fails if docs/api.md differs. Either way it fails on whatever is undescribed, not exported, or has a broken link.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { exportsPage } from './api/exports-page.mjs';
import { readReference } from './api/reference.mjs';
import { generate } from './generate.mjs';
import { fromRoot, ROOT } from './paths.mjs';

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;
const page = fromRoot('docs/api.md');

await generate();
const { modules, faults, writeHtml } = await readReference(ROOT);
if (faults.length === 0) {
  const text = await exportsPage(modules);
  if (!check) {
    writeFileSync(page, text);
    await writeHtml();
  } else if (!existsSync(page) || readFileSync(page, 'utf8') !== text) {
    faults.push('docs/api.md is out of date. Run `npm run docs:api`, and commit it.');
  }
}
for (const fault of faults) {
  console.error(fault);
  process.exitCode = 1;
}
