import { setEnvironment } from '../support/index.mjs';
import { SOURCE_FLAGS } from '../support/source-flags.cjs';

/** Until the test ends, the processes that it starts get dist/ for `ehcache-ts`, as a user's do. */
export function useBuiltPackage() {
  const flags = (process.env.NODE_OPTIONS ?? '').split(' ');
  setEnvironment('NODE_OPTIONS', flags.filter((flag) => !SOURCE_FLAGS.includes(flag)).join(' '));
}
