import { setEnvironment } from '../support/index.mjs';
import { PRELOAD_OPTION } from '../support/source/files.cjs';

/** Until the test ends, the processes that it starts get dist/ for `ehcache-ts`, as a user's do. */
export function useBuiltPackage() {
  setEnvironment('NODE_OPTIONS', process.env.NODE_OPTIONS.replace(PRELOAD_OPTION, ''));
}
