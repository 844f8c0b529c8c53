import type { KeyId } from '../../core/keys';
import type { TracedWork } from '../../core/tracing';
import type { Diagnostics } from '../../engine/diagnostics';
import type { Layout } from './layout';

/** Makes a span of each call that somebody waits for, while the manager has a tracer. Renewals belong to no caller. */
export function traced(layout: Layout, diagnostics: Diagnostics): Layout {
  const span =
    <A extends unknown[], R>(operation: string, call: (...args: A) => R, about?: (...args: A) => Partial<TracedWork>) =>
    (...args: A): R =>
      diagnostics.isTracing
        ? diagnostics.trace({ name: 'redis', operation, ...about?.(...args) }, () => call(...args))
        : call(...args);
  const key = (...[id]: [KeyId, ...unknown[]]): Partial<TracedWork> => ({ id });
  const lock = span('lock', layout.lock.bind(layout), key);
  return {
    routeOf: layout.routeOf.bind(layout),
    hears: layout.hears.bind(layout),
    touch: layout.touch.bind(layout),
    setDeadline: layout.setDeadline.bind(layout),
    renewClaim: layout.renewClaim.bind(layout),
    unclaim: layout.unclaim.bind(layout),
    read: span('get', layout.read.bind(layout), key),
    readAll: span('getAll', layout.readAll.bind(layout), (ids) => ({ count: ids.length })),
    readStale: span('getStale', layout.readStale.bind(layout), key),
    has: span('has', layout.has.bind(layout), key),
    keys: span('getKeys', layout.keys.bind(layout)),
    size: span('getSize', layout.size.bind(layout)),
    write: span('put', layout.write.bind(layout), ({ id }) => ({ id })),
    remove: span('remove', layout.remove.bind(layout), key),
    dropStale: span('removeStale', layout.dropStale.bind(layout), key),
    dropAllStale: span('removeAllStale', layout.dropAllStale.bind(layout)),
    removeTagged: span('removeByTag', layout.removeTagged.bind(layout)),
    removePrefixed: span('removeByPrefix', layout.removePrefixed.bind(layout)),
    clear: span('removeAll', layout.clear.bind(layout)),
    expire: span('expire', layout.expire.bind(layout), key),
    expireTagged: span('expireByTag', layout.expireTagged.bind(layout)),
    claim: span('lease', layout.claim.bind(layout), key),
    revokeClaims: span('revokeLeases', layout.revokeClaims.bind(layout)),
    lock: (id, token, mode, isRenewal) =>
      isRenewal ? layout.lock(id, token, mode, true) : lock(id, token, mode, false),
    unlock: span('unlock', layout.unlock.bind(layout), key),
  };
}
