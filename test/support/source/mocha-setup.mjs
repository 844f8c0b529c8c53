// Mocha loads this before any test: it makes the tests, and the processes that they start, run src as it is now.
import { PRELOAD_OPTION } from './files.cjs';
import { redirectImports } from './redirect.cjs';

// Workers are started later, and find it done.
if (process.env.MOCHA_WORKER_ID === undefined) {
  const { buildForTests } = await import('../../../scripts/build-for-tests.mjs');
  await buildForTests();
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} ${PRELOAD_OPTION}`;
}
redirectImports();
