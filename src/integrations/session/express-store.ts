import type * as ExpressSession from 'express-session';
import { CacheException, isMissingModule } from '../../core/errors';

/** The class that the middleware expects its stores to extend. */
export const Store: typeof ExpressSession.Store = loadExpressSession().Store;

function loadExpressSession(): typeof ExpressSession {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an import's failure could not be explained
    return require('express-session') as typeof ExpressSession;
  } catch (cause) {
    if (!isMissingModule(cause)) throw cause;
    throw new CacheException('ehcache-ts/session needs express-session. Run: npm install express-session', { cause });
  }
}
