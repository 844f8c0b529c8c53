// A result depends on tables, and perhaps on a tag. Each of those has a version: an entry with a random id, which a read
// makes if there is none, and which a write removes. A result is stored with the ids that stood before its query began,
// and is a hit only while they still stand. No id comes twice, so the loss of a version, for any reason, only causes misses.
import { hooksOf, strongViewOf } from '../../cache/async-cache';
import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { shared } from '../../core/copies';
import { crypto } from '../../core/crypto';

/** What a result depends on. It is also a tag of the result's entry. */
export type Dependency = `drizzle:${'table' | 'tag'}:${string}`;

interface Version {
  readonly id: string;
  /** When Drizzle told of the write that ended the version before it; -Infinity if that is long ago. */
  readonly writtenAt: number;
}

/** The versions that a read began under. */
export interface Snapshot {
  readonly dependencies: readonly Dependency[];
  readonly stamp: string;
  /** When it was taken, and when one of its tables was last written. */
  readonly takenAt: number;
  readonly writtenAt: number;
}

/**
 * Drizzle tells of a write as it sends it, or at the latest before its transaction commits, and never of the commit. So
 * a write is given this long to become visible.
 */
export const COMMIT_WINDOW_MILLIS = 1000;
/** Tags may be as many as rows are, so their versions cannot stay for ever. */
const TAG_IDLE_SECONDS = 24 * 60 * 60;

/** When this process last wrote each table, by the cache's configuration, which its decorators share. No eviction can lose this. */
const lastWrites = shared('last writes of Drizzle', () => new WeakMap<object, Map<Dependency, number>>());

export class Versions {
  readonly #cache: AsyncEhcache<unknown, unknown>;

  /** Other processes can tell for `memoryMillis` when a table was written. */
  constructor(
    cache: AsyncEhcache<unknown, unknown>,
    private readonly memoryMillis: number,
  ) {
    this.#cache = cache;
  }

  /** The versions as they are now. Those that are missing are made. */
  async snapshot(dependencies: readonly Dependency[]): Promise<Snapshot> {
    const versions = await Promise.all(dependencies.map((each) => this.#versionOf(each)));
    const writtenAt = Math.max(...versions.map((version) => version.writtenAt));
    return { dependencies, stamp: stampOf(versions), takenAt: hooksOf(this.#cache).monitor.now(), writtenAt };
  }

  /** Whether nothing has ended them since. It asks Redis, as a near copy may not have heard yet. */
  async isCurrent({ dependencies, stamp }: Snapshot): Promise<boolean> {
    const cache = strongViewOf(this.#cache) as AsyncEhcache<unknown, Version>;
    return stampOf(await Promise.all(dependencies.map((each) => cache.getValue(keyOf(each))))) === stamp;
  }

  /** Ends the results that depend on any of these, whether they are stored or still being read. */
  async end(dependencies: readonly Dependency[]): Promise<void> {
    const cache = this.#cache;
    const [{ monitor }, tables] = [hooksOf(cache), dependencies.filter(isTable)];
    const [now, lifetime] = [monitor.now(), { timeToLiveSeconds: this.memoryMillis / 1000 }];
    for (const table of tables) this.#lastWrites.set(table, now);
    // First, so that whoever makes the next version finds it.
    if (monitor.usesRedis) await Promise.all(tables.map((table) => cache.put(writeKeyOf(table), now, lifetime)));
    // The removal by tag only frees the room.
    await Promise.all(dependencies.flatMap((each) => [cache.remove(keyOf(each)), cache.removeByTag(each)]));
  }

  #versionOf(dependency: Dependency): Promise<Version> {
    const make = async (): Promise<Version> => ({
      id: crypto().randomUUID(),
      writtenAt: isTable(dependency) ? await this.#lastWrite(dependency) : -Infinity,
    });
    const lifetime = isTable(dependency) ? { eternal: true } : { timeToIdleSeconds: TAG_IDLE_SECONDS };
    // A replica makes its own: a copy could arrive after the removal that was meant to end it.
    const options = { ...lifetime, doNotNotifyCacheReplicators: true };
    return this.#cache.getOrLoad(keyOf(dependency), make, options) as Promise<Version>;
  }

  async #lastWrite(table: Dependency): Promise<number> {
    const { monitor } = hooksOf(this.#cache);
    const elsewhere = monitor.usesRedis ? await this.#cache.getQuiet(writeKeyOf(table)) : null;
    return Math.max(this.#lastWrites.get(table) ?? -Infinity, Number(elsewhere?.value ?? -Infinity));
  }

  get #lastWrites(): Map<Dependency, number> {
    const configuration = this.#cache.getCacheConfiguration();
    if (!lastWrites.has(configuration)) lastWrites.set(configuration, new Map());
    return lastWrites.get(configuration)!;
  }
}

function isTable(dependency: Dependency): boolean {
  return dependency.startsWith('drizzle:table:');
}

function keyOf(dependency: Dependency): string {
  return dependency.replace(':', ':version:');
}

function writeKeyOf(table: Dependency): string {
  return table.replace(':', ':version:written:');
}

function stampOf(versions: readonly (Version | undefined)[]): string {
  return versions.map((version) => version?.id ?? 'none').join();
}
