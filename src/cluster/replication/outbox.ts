import { KeyMap, KeySet } from '../../core/key-map';
import { hasPrefix, type KeyId } from '../../core/keys';
import type { Entry } from '../../engine/mutation';

/** A `fill` is the copy of a loaded value, which may be older than anything that others send meanwhile. */
export type Intent = 'copy' | 'fill' | 'invalidate' | 'expire';

/** Past this, the other processes are told to empty the cache instead. */
const MAX_QUEUED = 100_000;

/**
 * Changes that other processes have yet to hear of. It holds no values: a copy is made when it is sent, of the entry as it
 * is then. So each key is here once, and removals in bulk can go first.
 */
export class Outbox {
  clears = false;
  readonly tags = new KeySet<string>();
  readonly expiredTags = new KeySet<string>();
  readonly prefixes = new KeySet<string>();
  readonly keys = new KeyMap<KeyId, Intent>();

  get isEmpty(): boolean {
    return !this.clears && this.#selections + this.keys.size === 0;
  }

  /** Whether one of its removals in bulk will take such an entry from the other processes. */
  removes({ id, tags }: Entry): boolean {
    const isTagged = tags.some((tag) => this.tags.has(tag) || this.expiredTags.has(tag));
    return this.clears || isTagged || [...this.prefixes].some((prefix) => hasPrefix(id, prefix));
  }

  /** Returns whether it had overflowed. */
  collapseIfFull(): boolean {
    const isFull = this.keys.size + this.#selections > MAX_QUEUED;
    if (isFull) this.clear();
    return isFull;
  }

  clear(): void {
    this.clears = true;
    for (const each of [this.tags, this.expiredTags, this.prefixes, this.keys]) each.clear();
  }

  /** A copy that was held up could overwrite something newer, so from now on each only invalidates. */
  downgradeCopies(): void {
    for (const id of this.keys.keys()) this.keys.set(id, 'invalidate');
  }

  /** Takes back changes whose fate is not known. */
  requeue(sent: Outbox): void {
    this.#addBulkRemovals(sent);
    for (const id of sent.keys.keys())
      if ((this.keys.get(id) ?? 'expire') === 'expire') this.keys.set(id, 'invalidate');
  }

  /** Moves another's removals in bulk here. */
  takeBulkRemovals(from: Outbox): void {
    this.#addBulkRemovals(from);
    from.clears = false;
    for (const each of [from.tags, from.expiredTags, from.prefixes]) each.clear();
  }

  get #selections(): number {
    return this.tags.size + this.expiredTags.size + this.prefixes.size;
  }

  #addBulkRemovals(other: Outbox): void {
    this.clears ||= other.clears;
    for (const name of ['tags', 'expiredTags', 'prefixes'] as const)
      for (const text of other[name]) this[name].add(text);
  }
}
