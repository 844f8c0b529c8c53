import { cleanUp } from './clean-up.mjs';

export const mochaHooks = { afterEach: cleanUp };

process.on('unhandledRejection', (reason) => {
  throw reason;
});
