// Builds the old release before Mocha starts, so that its workers do not each build it beside running tests.
import { buildOldRelease, hasOldCommit } from './old-release.mjs';

if (hasOldCommit()) buildOldRelease();
