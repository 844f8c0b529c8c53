// npm run bench -- [section …]. It prints the tables of docs/performance.md.
import { cpus, totalmem } from 'node:os';

const SECTIONS = ['heap', 'loading', 'disk', 'memory', 'start', 'scale', 'stalls', 'hits', 'redis'];
const asked = process.argv.length > 2 ? process.argv.slice(2) : SECTIONS;
const unknown = asked.find((name) => !SECTIONS.includes(name));
if (unknown !== undefined) {
  console.error(`There is no section "${unknown}". The sections are ${SECTIONS.join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB\n`);
for (const name of asked) {
  console.log(`## ${name}\n`);
  await import(`./sections/${name}.mjs`);
}
