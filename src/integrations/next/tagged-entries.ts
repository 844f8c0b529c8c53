// Next.js invalidates by tag, and `removeByTag` cannot do that for it: a tag may only make entries stale, a reader brings
// tags that the writer did not know, and a render that is under way has no entry to remove yet. So each tag has a record.
//
// - An entry keeps the versions that its tags' records had when it was stored, and is fresh only while they all still have
//   them. That needs no clock, and a record that is lost comes back with another version.
// - Times decide the rest: whether a revalidation overtook the render, and what the reader's own tags mean for the entry.
//   Where the past of a tag is no longer known, it counts as revalidated.
import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { now } from './clock';
import { RevalidationLog } from './revalidation-log';
import { type TagRecord, TagRecords } from './tag-records';
import { VersionHistory } from './version-history';

/** The result of a render. */
export interface Rendered<V> {
  readonly value: V;
  readonly tags: readonly string[];
  /** When the render began. */
  readonly startedAt: number;
  /** How long to keep it. Undefined leaves that to the cache. */
  readonly seconds: number | undefined;
}

export interface Hit<V> {
  readonly value: V;
  /** Whether a revalidation asks for a new one, and lets this be served meanwhile. */
  readonly isStale: boolean;
}

interface Stored<V> {
  readonly value: V;
  readonly startedAt: number;
  /** From when the log has to reach to vouch for it. */
  readonly watchedFrom: number;
  /** Null for a tag whose revalidation overtook the render. */
  readonly versions: readonly (readonly [tag: string, version: string | null])[];
}

/** The entries of both handlers in one cache. */
export class TaggedEntries {
  readonly #cache: AsyncEhcache<string, Stored<unknown>>;
  readonly #log: RevalidationLog;
  readonly #records: TagRecords;
  readonly #history = new VersionHistory();
  /** When this process first saw the log. One that it had to start says nothing against its own first results. */
  #joinedAt: number | undefined;

  constructor(cache: AsyncEhcache, isReplicated: boolean) {
    this.#cache = cache as AsyncEhcache<string, Stored<unknown>>;
    this.#log = new RevalidationLog(cache, isReplicated);
    this.#records = new TagRecords(cache, this.#log);
  }

  async get<V>(key: string, readersTags: readonly string[]): Promise<Hit<V> | undefined> {
    const stored = (await this.#cache.getValue(key)) as Stored<V> | undefined;
    const hit = stored && (await this.#judge(stored, readersTags));
    // A render follows, and the log must reach back to its start.
    if (hit === undefined || hit.isStale) await this.#join();
    return hit;
  }

  async put<V>(key: string, { value, tags, startedAt, seconds }: Rendered<V>): Promise<void> {
    if (this.#cache.isDisabled() || (seconds !== undefined && seconds <= 0))
      return void (await this.#cache.remove(key));
    const watchedFrom = Math.max(startedAt, this.#joinedAt ?? (await this.#join()));
    // A page of the Pages Router has no tags: it is revalidated by rendering it again.
    if (tags.length === 0 && ((await this.#cache.getQuiet(key))?.value.startedAt ?? 0) > startedAt) return;
    const versions: [string, string | null][] = [];
    for (const [tag, record] of await this.#read(tags)) {
      const isOvertaken = Math.max(record.revalidatedAt, record.outdatedAt) >= startedAt;
      if (isOvertaken ? hasExpired(startedAt, record) : watchedFrom < record.expiredBefore) return;
      versions.push([tag, isOvertaken ? null : record.version]);
    }
    const lifetime = seconds === Infinity ? { eternal: true } : { timeToLiveSeconds: seconds };
    await this.#cache.put(key, { value, startedAt, watchedFrom, versions }, lifetime);
  }

  revalidate(tags: ReadonlyMap<string, number>): Promise<void> {
    return this.#records.revalidate(tags);
  }

  async #judge<V>(stored: Stored<V>, readersTags: readonly string[]): Promise<Hit<V> | undefined> {
    const { value, startedAt, watchedFrom } = stored;
    const versions = new Map(stored.versions);
    let isStale = false;
    for (const [tag, record] of await this.#read([...versions.keys(), ...readersTags])) {
      const isCurrent = versions.has(tag)
        ? versions.get(tag) === record.version
        : startedAt > record.revalidatedAt && watchedFrom >= record.expiredBefore;
      if (isCurrent) continue;
      if (hasExpired(startedAt, record)) return undefined;
      isStale = true;
    }
    return { value, isStale };
  }

  #read(tags: readonly string[]): Promise<[string, TagRecord & { outdatedAt: number }][]> {
    return Promise.all(
      [...new Set(tags)].map(async (tag) => {
        const record = await this.#records.read(tag);
        return [tag, { ...record, outdatedAt: this.#history.see(tag, record.version) }];
      }),
    );
  }

  async #join(): Promise<number> {
    await this.#log.read();
    return (this.#joinedAt ??= now());
  }
}

/** For an entry that the record makes out of date: whether it may not even be served while it is made anew. */
function hasExpired(startedAt: number, record: TagRecord): boolean {
  return record.expiresAt <= now() || startedAt < record.expiredBefore;
}
