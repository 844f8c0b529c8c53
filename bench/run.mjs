// npm run bench -- [--against COMMIT] [--rounds N] [section …]
// It prints the tables of docs/performance.md, or with --against compares the working tree with a commit.
import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';

const SECTIONS = [
  'heap',
  'variants',
  'loading',
  'disk',
  'memory',
  'start',
  'scale',
  'stalls',
  'hits',
  'transactions',
  'pages',
  'redis',
];

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function readArguments() {
  try {
    return parseArgs({ options: { against: { type: 'string' }, rounds: { type: 'string' } }, allowPositionals: true });
  } catch ({ message }) {
    return refuse(message);
  }
}

function choose(asked, known) {
  const unknown = asked.find((name) => !known.includes(name));
  if (unknown !== undefined) refuse(`There is no section "${unknown}". The sections are ${known.join(', ')}.`);
  return asked.length > 0 ? asked : known;
}

async function runEach(sections, run) {
  console.log(
    `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB\n`,
  );
  for (const name of sections) {
    console.log(`## ${name}\n`);
    await run(name);
  }
}

const { values, positionals } = readArguments();
if (values.rounds !== undefined) {
  if (!/^[1-9]\d*$/.test(values.rounds)) refuse(`--rounds needs a whole number above 0, not "${values.rounds}".`);
  // The harness reads it as it loads, which is after this.
  process.env.ROUNDS = values.rounds;
}

if (values.against === undefined) {
  await runEach(choose(positionals, SECTIONS), (name) => import(`./sections/${name}.mjs`));
} else {
  const { buildCommit, hashOf } = await import('./against/build-commit.mjs');
  const { COMPARISONS } = await import('./against/comparisons.mjs');
  const sections = choose(positionals, Object.keys(COMPARISONS));
  const hash = hashOf(values.against) ?? refuse(`There is no commit "${values.against}".`);
  const commit = { name: hash.slice(0, 7), folder: buildCommit(hash) };
  await runEach(sections, (name) => COMPARISONS[name](commit));
}
