import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { crypto } from '../../core/crypto';
import { now } from './clock';
import type { RevalidationLog } from './revalidation-log';

/** What is known of one tag. Times are epoch milliseconds. */
export interface TagRecord {
  /** New with each revalidation, and whenever a lost record is made again. */
  readonly version: string;
  /** The last revalidation; 0 if none is known. */
  readonly revalidatedAt: number;
  /** From when the entries that it made stale may not be served at all. */
  readonly expiresAt: number;
  /** Entries begun before this are expired by an earlier revalidation, or may be by one that is forgotten. */
  readonly expiredBefore: number;
}

const PREFIX = 'next:tag:';
const ETERNAL = { eternal: true };

/** An entry in the cache for each tag in use. All builds share them, so a revalidation reaches both sides of a deploy. */
export class TagRecords {
  readonly #cache: AsyncEhcache<string, TagRecord>;

  constructor(
    cache: AsyncEhcache,
    private readonly log: RevalidationLog,
  ) {
    this.#cache = cache as AsyncEhcache<string, TagRecord>;
  }

  /** A missing record is made by a load, since on every kind of cache a revalidation meanwhile wins over that. */
  read(tag: string): Promise<TagRecord> {
    return this.#cache.getOrLoad(PREFIX + tag, () => this.#fromLog(tag), ETERNAL);
  }

  /** `tags` has, for each tag, the seconds for which its entries may still be served. */
  async revalidate(tags: ReadonlyMap<string, number>): Promise<void> {
    const names = [...tags.keys()];
    if (this.#cache.isDisabled()) {
      // It ignores puts, and would serve its entries again once it is enabled.
      await Promise.all([this.log.forget(), ...names.map((tag) => this.#cache.remove(PREFIX + tag))]);
      return;
    }
    const at = now();
    await Promise.all([...tags].map(([tag, staleSeconds]) => this.#write(tag, at, staleSeconds)));
    await this.log.append(names, at);
  }

  async #write(tag: string, at: number, staleSeconds: number): Promise<void> {
    let [expiresAt, expiredBefore] = [0, at];
    if (staleSeconds > 0) {
      const old = await this.read(tag);
      expiresAt = at + staleSeconds * 1000;
      expiredBefore = Math.max(old.expiredBefore, old.expiresAt <= at ? old.revalidatedAt : 0);
    }
    const record = { version: crypto().randomUUID(), revalidatedAt: at, expiresAt, expiredBefore };
    await this.#cache.put(PREFIX + tag, record, ETERNAL);
  }

  async #fromLog(tag: string): Promise<TagRecord> {
    const { since, tags } = await this.log.read();
    const revalidatedAt = tags.find(([name]) => name === tag)?.[1] ?? 0;
    return { version: crypto().randomUUID(), revalidatedAt, expiresAt: 0, expiredBefore: since };
  }
}
