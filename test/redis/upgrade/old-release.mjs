// The last release that knows only layout 1, built from this repository's history.
import { join } from 'node:path';
import { buildCommit, hashOf } from '../../../bench/against/build-commit.mjs';

export const OLD_COMMIT = '7d3e52f1a96a14b04e6a3886969341ced7580b8a';

/** A shallow clone lacks it, and so does a copy without git. */
export const hasOldCommit = () => hashOf(OLD_COMMIT) !== undefined;

/** Returns its main file. The build is kept for later runs. */
export function buildOldRelease() {
  if (!hasOldCommit()) throw new Error(`This clone lacks commit ${OLD_COMMIT}. Run: git fetch --unshallow`);
  // By its path, since under Mocha the package's name means the source, wherever it is resolved from.
  return join(buildCommit(OLD_COMMIT), 'dist/index.js');
}
