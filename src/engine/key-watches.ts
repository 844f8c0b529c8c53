import { NO_TAGS } from '../core/entry-options';
import { KeyMap } from '../core/key-map';
import { hasPrefix, type KeyId } from '../core/keys';
import type { Watcher, Watchers } from './watchers';

/** Stands for work on a key whose result a write or removal of that key would make out of date. */
export class KeyWatch {
  isChanged = false;
  /** The number of removals by tag that came before it. */
  startedAt = 0;

  /** `tags` are those that the result is known to get. Removing one counts as a change of the key. */
  constructor(
    readonly id: KeyId,
    readonly tags: readonly string[] = NO_TAGS,
  ) {}

  /** It was stopped, or its key has changed. */
  onEnd(): void {}
}

const NO_WATCHES: readonly KeyWatch[] = [];
const LEAST_TAGS_TO_PRUNE = 1000;

/**
 * The one place that knows which running work a change has made void: loads, cached methods and entry processors all ask
 * here. A change costs only the watches that it ends, however many there are.
 */
export class KeyWatches implements Watcher {
  /** How many removals by tag there have been while somebody watched. It serves as a clock. */
  tagRemovals = 0;
  /** Hears of each watch, in the context of whoever starts it. */
  onStart: ((watch: KeyWatch) => void) | undefined;
  readonly #byId = new KeyMap<KeyId, readonly KeyWatch[]>();
  readonly #byTag = new KeyMap<string, Set<KeyWatch>>();
  /** When each tag was last removed. A result may turn out to have tags that nobody knew of. */
  readonly #removedAt = new KeyMap<string, number>();
  #pruneAt = LEAST_TAGS_TO_PRUNE;
  /** Those that were started and not stopped, changed or not. The oldest is first. */
  readonly #running = new Set<KeyWatch>();

  constructor(private readonly watchers: Watchers) {}

  get running(): ReadonlySet<KeyWatch> {
    return this.#running;
  }

  /** The key's watches that have seen no change. */
  of(id: KeyId): readonly KeyWatch[] {
    return this.#byId.get(id) ?? NO_WATCHES;
  }

  start<W extends KeyWatch>(watch: W): W {
    this.watchers.add(this);
    watch.startedAt = this.tagRemovals;
    this.#running.add(watch);
    this.#byId.set(watch.id, [...this.of(watch.id), watch]);
    for (const tag of watch.tags) this.#byTag.set(tag, (this.#byTag.get(tag) ?? new Set()).add(watch));
    this.onStart?.(watch);
    return watch;
  }

  /** It may be repeated. */
  stop(watch: KeyWatch): void {
    if (!this.#running.delete(watch)) return;
    if (!watch.isChanged) this.#unlist(watch);
    if (this.#running.size === 0 && this.#removedAt.size > 0) this.#removedAt.clear();
  }

  /** As if its key had changed. */
  invalidate(watch: KeyWatch): void {
    watch.isChanged = true;
    this.#unlist(watch);
  }

  /** Whether any of the tags was removed since a running watch began. */
  hasLostTag(watch: KeyWatch, tags: readonly string[]): boolean {
    return (
      this.tagRemovals !== watch.startedAt && tags.some((tag) => (this.#removedAt.get(tag) ?? 0) > watch.startedAt)
    );
  }

  onChange(id: KeyId): void {
    if (this.#byId.size !== 0) for (const watch of this.of(id)) this.invalidate(watch);
  }

  onRemoveAll(): void {
    for (const id of this.#byId.keys()) this.onChange(id);
  }

  onRemoveByTag(tag: string): void {
    if (this.#running.size === 0) return;
    this.#removedAt.set(tag, ++this.tagRemovals);
    for (const watch of this.#byTag.get(tag) ?? []) this.invalidate(watch);
    if (this.#removedAt.size >= this.#pruneAt) this.#prune();
  }

  onRemoveByPrefix(prefix: string): void {
    for (const id of this.#byId.keys()) if (hasPrefix(id, prefix)) this.onChange(id);
  }

  #unlist(watch: KeyWatch): void {
    const listed = this.of(watch.id);
    const others = listed.length === 1 ? NO_WATCHES : listed.filter((other) => other !== watch);
    if (others.length === 0) this.#byId.delete(watch.id);
    else this.#byId.set(watch.id, others);
    for (const tag of watch.tags) {
      const watches = this.#byTag.get(tag)!;
      if (watches.delete(watch) && watches.size === 0) this.#byTag.delete(tag);
    }
    watch.onEnd();
  }

  /** In a cache that always has a load running, forgets the removals that came before the oldest. */
  #prune(): void {
    const [oldest] = this.#running;
    for (const [tag, at] of this.#removedAt) if (at <= oldest.startedAt) this.#removedAt.delete(tag);
    this.#pruneAt = Math.max(LEAST_TAGS_TO_PRUNE, 2 * this.#removedAt.size);
  }
}
