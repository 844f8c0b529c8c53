// Usage: npm run coverage -- [arguments of Mocha]
// Runs tests of the source, and reports what ran in each file of src: as a table, and in coverage/index.html.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CoverageReport } from 'monocart-coverage-reports';
import { fromRoot, MOCHA, ROOT } from './paths.mjs';

const LEFT_OUT = /^src\/([^/]+\/generated|management\/page)\//;

// c8 would not do: through the source map of a bundle, it takes code that never ran for covered.
const report = new CoverageReport({
  name: 'ehcache-ts',
  baseDir: ROOT,
  outputDir: fromRoot('coverage'),
  entryFilter: ({ url }) => url.endsWith('/.dev/library.js'),
  sourceFilter: (path) => path.startsWith('src/') && !LEFT_OUT.test(path),
  reports: [['console-details', { metrics: ['lines', 'branches', 'functions'], maxCols: 60 }], 'v8', 'lcovonly'],
});

const counts = mkdtempSync(join(tmpdir(), 'ehcache-coverage-'));
try {
  // Each process that a test starts inherits this, and writes its own counts unless it is killed.
  const env = { ...process.env, NODE_V8_COVERAGE: counts };
  const { status } = spawnSync(process.execPath, [MOCHA, ...process.argv.slice(2)], {
    cwd: ROOT,
    env,
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
  await report.addFromDir(counts);
  await report.generate();
} finally {
  rmSync(counts, { recursive: true, force: true });
}
