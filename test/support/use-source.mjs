// Mocha loads this before any test: it makes the tests, and the processes that they start, run src as it is now.
import { SOURCE_FLAGS } from './source-flags.cjs';

// Workers are started later, and find it done.
if (process.env.MOCHA_WORKER_ID === undefined) {
  const { buildForTests } = await import('../../scripts/build-for-tests.mjs');
  await buildForTests();
  process.env.NODE_OPTIONS = [process.env.NODE_OPTIONS ?? '', ...SOURCE_FLAGS].join(' ').trim();
}
