import type { Backend } from '../../backend/backend';
import { CacheException, messageOf } from '../../core/errors';
import { historyOf } from '../../core/history';
import { deadlineOf, type Lifespan, notAheadOf } from '../../core/lifespan';
import type { Log } from '../../core/logger';
import { pathFrom } from '../../core/paths';
import type { Engine } from '../../engine/engine';
import { type Entry, mutationOf, type PreparedMutation, PUT } from '../../engine/mutation';
import type { ValueCodec } from '../../store/codec/value-codec';
import type { CompoundStore } from '../../store/compound-store';
import { metadataOf } from '../../store/log/record-metadata';
import { type SnapshotEntry, SnapshotReader, writeSnapshot } from '../../store/snapshot-file';

/** Saves a local cache's entries in a file, and puts them back. */
export class Snapshots {
  /** `engine` throws for a cache that has no snapshots. Entries are put through `backend`, and so in the caller's transaction. */
  constructor(
    private readonly engine: () => Engine,
    private readonly backend: Backend,
    private readonly store: CompoundStore,
    private readonly codec: ValueCodec,
    private readonly log: Log,
  ) {}

  saveSnapshot(target: string | URL): number {
    const [engine, path] = [this.engine(), pathFrom(target, 'a snapshot')];
    return explained(`The snapshot ${path} cannot be saved`, () =>
      writeSnapshot(path, this.store.lifetimes.defaults, this.#entriesOf(engine)),
    );
  }

  loadSnapshot(source: string | URL): number {
    const [engine, path] = [this.engine(), pathFrom(source, 'a snapshot')];
    return explained(`The snapshot ${path} cannot be loaded`, () => {
      const reader = new SnapshotReader(path);
      try {
        return this.#load(engine, reader);
      } finally {
        reader.close();
      }
    });
  }

  /** The file is read twice, so that it is known to be whole before the first entry is put. */
  #load(engine: Engine, reader: SnapshotReader): number {
    const { codec } = this;
    const { lifetimes } = this.store;
    const prepare = (entry: Entry): PreparedMutation => engine.prepare(mutationOf(entry, PUT));
    for (const { metadata, value } of reader.entries()) prepare({ ...metadata, value: codec.decode(value) });
    const inherited = stricterLifespan(reader.defaults, lifetimes.defaults);
    let count = 0;
    for (const { metadata, accessed: lastUse, value } of reader.entries()) {
      const { id, tags, version } = metadata;
      const { created, accessed, own = inherited } = notAheadOf(lifetimes.tick(), { ...metadata, accessed: lastUse });
      if (engine.isDisabled || lifetimes.now > deadlineOf(own ?? lifetimes.defaults, created, accessed)) continue;
      const past = { times: { created, accessed }, history: historyOf(version) };
      void this.backend.write(prepare({ id, value: codec.decode(value), own, tags, ...past }));
      count++;
    }
    return count;
  }

  /** The coldest first, so that a smaller cache that loads them ends up with the hottest. */
  *#entriesOf(engine: Engine): Generator<SnapshotEntry> {
    for (const id of this.store.idsInEvictionOrder()) {
      const element = engine.getForExport(id);
      if (element === null) continue;
      let value: Buffer;
      try {
        value = this.codec.encode(element.value);
      } catch (error) {
        this.log.warnOnce('snapshot', `An entry is left out of a snapshot: ${messageOf(error)}`);
        continue;
      }
      yield { metadata: metadataOf(id, element), accessed: element.accessed, value };
    }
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
