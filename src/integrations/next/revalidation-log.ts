import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { now } from './clock';

/** Every revalidation since `since`: each tag with the time of its last one, the oldest first. */
interface History {
  readonly since: number;
  readonly tags: readonly (readonly [tag: string, at: number])[];
}

const KEY = 'next:revalidations';
const MOST_TAGS = 200;
const MOST_ATTEMPTS = 5;
const ETERNAL = { eternal: true };

/**
 * The latest revalidations, in one entry. It tells a tag that has no record because nobody revalidated it from one whose
 * record was evicted. Whenever it loses something, by its limit or by being evicted itself, `since` moves past the loss.
 */
export class RevalidationLog {
  readonly #cache: AsyncEhcache<string, History>;

  constructor(
    cache: AsyncEhcache,
    private readonly isReplicated: boolean,
  ) {
    this.#cache = cache as AsyncEhcache<string, History>;
  }

  /** Starts the log if there is none. */
  read(): Promise<History> {
    return this.#cache.getOrLoad(KEY, emptyHistory, ETERNAL);
  }

  async append(tags: readonly string[], at: number): Promise<void> {
    for (let attempt = 0; attempt < MOST_ATTEMPTS && !this.isReplicated; attempt++) {
      const old = await this.read();
      if (await this.#cache.replaceIf(KEY, old, extended(old, tags, at), ETERNAL)) return;
    }
    // A plain put could undo another process's append, so it must not claim to know the past.
    await this.#cache.put(KEY, emptyHistory(), ETERNAL);
  }

  async forget(): Promise<void> {
    await this.#cache.remove(KEY);
  }
}

function emptyHistory(): History {
  return { since: now(), tags: [] };
}

function extended(old: History, tags: readonly string[], at: number): History {
  const times = new Map(old.tags);
  for (const tag of tags) times.set(tag, Math.max(at, times.get(tag) ?? 0));
  const kept = [...times].sort(([, a], [, b]) => a - b);
  const dropped = kept.splice(0, kept.length - MOST_TAGS);
  return { since: Math.max(old.since, dropped.at(-1)?.[1] ?? 0), tags: kept };
}
