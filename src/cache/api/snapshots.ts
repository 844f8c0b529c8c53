import { CacheException, messageOf } from '../../core/errors';
import { deadlineOf, type Lifespan } from '../../core/lifespan';
import { pathFrom } from '../../core/paths';
import { type SnapshotEntry, SnapshotReader, writeSnapshot } from '../../store/snapshot-file';
import type { Operations } from '../../engine/engine';

/** Returns the number of entries saved. */
export function saveSnapshot(operations: Operations, target: string | URL): number {
  const path = pathFrom(target, 'a snapshot');
  return explained(`The snapshot ${path} cannot be saved`, () =>
    writeSnapshot(path, operations.store.lifetimes.defaults, entriesOf(operations)),
  );
}

/** Returns the number of entries put. The file is read twice, so that it is known to be whole before the first is. */
export function loadSnapshot(operations: Operations, source: string | URL): number {
  const path = pathFrom(source, 'a snapshot');
  const { codec } = operations.environment;
  const { lifetimes } = operations.store;
  return explained(`The snapshot ${path} cannot be loaded`, () => {
    const reader = new SnapshotReader(path);
    try {
      for (const { description, value } of reader.entries())
        operations.ready({ ...description, value: codec.decode(value) });
      const inherited = stricterLifespan(reader.defaults, lifetimes.defaults);
      let count = 0;
      for (const { description, accessed, value } of reader.entries()) {
        const { id, created, own = inherited, tags } = description;
        if (operations.isDisabled || lifetimes.tick() > deadlineOf(own ?? lifetimes.defaults, created, accessed))
          continue;
        operations.putWrite({ id, value: codec.decode(value), own, tags, times: { created, accessed } }, false);
        count++;
      }
      return count;
    } finally {
      reader.close();
    }
  });
}

/** The coldest first, so that a smaller cache that loads them ends up with the hottest. */
function* entriesOf(operations: Operations): Generator<SnapshotEntry> {
  for (const id of operations.store.idsInOrderOfLeaving()) {
    const element = operations.get(id, true);
    if (element === null) continue;
    let value: Buffer;
    try {
      value = operations.environment.codec.encode(element.value);
    } catch (error) {
      operations.log.warnOnce('snapshot', `An entry is left out of a snapshot: ${messageOf(error)}`);
      continue;
    }
    const description = { id, created: element.getCreationTime(), own: element.ownLifespan, tags: element.getTags() };
    yield { description, accessed: element.accessed, value };
  }
}

/** An entry outlives neither the cache that saved it nor this one. Undefined if this one's lifetimes see to that. */
function stricterLifespan(saved: Lifespan, current: Lifespan): Lifespan | undefined {
  const [live, idle] = (['timeToLiveSeconds', 'timeToIdleSeconds'] as const).map((name) =>
    saved[name] === 0 || current[name] === 0 ? saved[name] + current[name] : Math.min(saved[name], current[name]),
  );
  if (live === current.timeToLiveSeconds && idle === current.timeToIdleSeconds) return undefined;
  return { timeToLiveSeconds: live, timeToIdleSeconds: idle, expiresAt: Infinity };
}

function explained<T>(failure: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    throw new CacheException(`${failure}: ${messageOf(cause).replace(/\.$/, '')}.`, { cause });
  }
}
