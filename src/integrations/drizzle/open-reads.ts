import { AsyncLocalStorage } from 'node:async_hooks';
import type { Snapshot } from './versions';

/** A query that `get` has missed. */
export interface Miss {
  readonly cacheKey: string;
  readonly snapshot: Snapshot;
}

/** One query, from `get` to `put`. */
export interface Read {
  readonly owner: OpenReads;
  readonly key: string;
  miss?: Miss;
}

const MOST_KEYS = 1000;
const contexts = new AsyncLocalStorage<Read>();

/**
 * Finds the `get` that a `put` belongs to. No argument tells which of several identical reads it ends, and no call tells of a read that
 * failed. But Drizzle calls both from one async function, so the read travels in that function's context, and goes when it does.
 *
 * A wrapper may lose that context. For its sake, the oldest open miss of each of the latest keys is kept as well.
 */
export class OpenReads {
  readonly #oldest = new Map<string, Miss>();

  /** Before the first `await` of `get`, while the context is still the caller's. */
  begin(key: string): Read {
    const read = { owner: this, key };
    contexts.enterWith(read);
    return read;
  }

  noteMiss(read: Read, miss: Miss): void {
    read.miss = miss;
    if (!this.#oldest.has(read.key)) this.#oldest.set(read.key, miss);
    if (this.#oldest.size > MOST_KEYS) this.#oldest.delete(this.#oldest.keys().next().value!);
  }

  /** Undefined if no `get` of the key is known to have missed. */
  end(key: string): Miss | undefined {
    const [read, oldest] = [contexts.getStore(), this.#oldest.get(key)];
    this.#oldest.delete(key);
    if (read?.owner !== this || read.key !== key || read.miss === undefined) return oldest;
    const { miss } = read;
    read.miss = undefined;
    return miss;
  }
}
