import type { DeferredWrite, OpenTransaction } from '../backend/backend';
import type { Element } from '../core/element';
import { KeyMap } from '../core/key-map';
import { hasPrefix, type KeyId } from '../core/keys';
import { DONE, isSatisfied, NOT_DONE, type WriteResult } from '../engine/engine';
import type { KeyWatch } from '../engine/key-watches';
import { type Change, type Condition, type PreparedMutation, QUIET } from '../engine/mutation';
import { ChangeSet, type PendingWrite } from './change-set';
import type { Claim } from './key-claims';
import type { Participant } from './participant';
import type { Transaction } from './transaction';

/** One transaction's view of one cache: the committed entries, under its own changes. */
export class Workspace implements OpenTransaction {
  readonly changes: ChangeSet;
  readonly claims = new KeyMap<KeyId, Claim>();
  readonly #scopes = new WeakMap<object, object>();
  readonly #deferred = new KeyMap<KeyId, Element>();
  /** Of the loads and cached methods that it has begun. Its own changes make them void, as another's would. */
  readonly #watches = new KeyMap<KeyId, KeyWatch[]>();

  constructor(
    readonly cache: Participant,
    private readonly transaction: Transaction<Workspace>,
  ) {
    this.changes = new ChangeSet(cache);
  }

  get(id: KeyId, isQuiet: boolean): Element | null {
    const { engine, store, copier, counters, outside } = this.cache;
    if (!this.changes.has(id) || (engine.isDisabled && !isQuiet)) {
      const found = outside(() => engine.get(id, isQuiet));
      this.#noteRead(id, found?.getTags());
      return found;
    }
    const own = this.changes.liveEntry(id, !isQuiet);
    if (!isQuiet && own === null) counters.misses++;
    else if (!isQuiet) store.heap.hits++;
    return own && copier.forCaller(own);
  }

  has(id: KeyId, isLiveOnly: boolean): boolean {
    const { engine, store } = this.cache;
    if (this.changes.has(id))
      return isLiveOnly ? this.changes.liveEntry(id, false) !== null : this.changes.isWritten(id);
    const isThere = engine.has(id, isLiveOnly);
    this.#noteRead(id, isThere ? store.tags.of(store.table.find(id)) : undefined);
    return isThere;
  }

  keys(isLiveOnly: boolean): KeyId[] {
    const { engine, outside } = this.cache;
    const committed = outside(() => engine.keys(isLiveOnly)).filter((id) => !this.changes.has(id));
    return committed.concat([...this.changes.keys()].filter((id) => this.has(id, isLiveOnly)));
  }

  size(): number {
    const { engine } = this.cache;
    let size = engine.size();
    for (const id of this.changes.keys()) size += Number(this.changes.isWritten(id)) - Number(engine.has(id, false));
    return size;
  }

  write(mutation: PreparedMutation, condition?: Condition): WriteResult {
    const { engine, store, copier } = this.cache;
    const { id } = mutation;
    if (engine.isDisabled || engine.stale.isRevealed(id)) return condition === undefined ? DONE : NOT_DONE;
    const old = condition !== undefined || engine.expiry?.decides(mutation) ? this.get(id, true) : null;
    if (condition !== undefined && !isSatisfied(condition, old)) return { isDone: this.#refuse(id), old };

    const now = store.lifetimes.tick();
    const decided = engine.expiry?.decides(mutation)
      ? engine.expiry.onWrite(mutation, copier.fromStored(mutation.value), old)
      : mutation;
    const claim = this.#noteWrite(id);
    if (mutation.cause === 'load') claim.tags = claim.tags.concat(mutation.tags);
    if (decided === undefined) this.changes.remove(id, QUIET);
    else
      this.changes.put({ ...decided, times: decided.times ?? { created: now, accessed: now } } satisfies PendingWrite);
    return condition === undefined ? DONE : { isDone: true, old };
  }

  remove(id: KeyId, change: Change, condition?: Condition): boolean {
    if (condition !== undefined && (this.cache.engine.isDisabled || !isSatisfied(condition, this.get(id, true))))
      return this.#refuse(id);
    this.#noteWrite(id);
    return this.changes.remove(id, change);
  }

  removeByTag(tag: string, change: Change): number {
    return this.#takeTagged(tag).filter((id) => this.remove(id, change)).length;
  }

  removeByPrefix(prefix: string, change: Change): number {
    const own = [...this.changes.keys()].filter((id) => hasPrefix(id, prefix) && this.changes.mayLeaveEntry(id));
    const ids = this.#committedIn(this.cache.store.table.slotsWithPrefix(prefix)).concat(own);
    for (const id of [...this.#watches.keys()]) if (hasPrefix(id, prefix)) this.#voidLoadsOf(id);
    this.changes.removePrefix(prefix);
    return ids.filter((id) => this.remove(id, change)).length;
  }

  /** Of the keys that it sees now, and of the stale copies. Those that others put later stay. */
  removeAll(change: Change): void {
    const own = [...this.changes.keys()].filter((id) => this.changes.mayLeaveEntry(id));
    const committed = this.cache.store.table.keys().filter((id) => !this.changes.has(id));
    this.#voidLoads();
    for (const id of committed.concat(own)) this.remove(id, QUIET);
    this.changes.removeAll(change);
  }

  expire(id: KeyId): boolean {
    const wasAlive = this.has(id, true);
    this.#noteWrite(id);
    this.changes.expire(id);
    return wasAlive;
  }

  expireByTag(tag: string): number {
    return this.#takeTagged(tag).filter((id) => this.expire(id)).length;
  }

  watch(watch: KeyWatch): void {
    const running = (this.#watches.get(watch.id) ?? []).filter((each) => this.cache.watches.running.has(each));
    this.#watches.set(watch.id, [...running, watch]);
  }

  scopeOf(target: object): object {
    if (!this.#scopes.has(target)) this.#scopes.set(target, {});
    return this.#scopes.get(target)!;
  }

  defer(write: DeferredWrite): void {
    this.#noteWrite(write.id);
    this.#deferred.set(write.id, write.element);
    this.transaction.deferred.push(write);
  }

  deferredFor(id: KeyId): Element | undefined {
    return this.#deferred.get(id);
  }

  /** Its loads may have seen what it wrote, so after a rollback none of them is stored. */
  release(isCommitted: boolean): void {
    for (const [id, claim] of this.claims) this.cache.claims.delete(id, claim);
    if (!isCommitted) this.#voidLoads();
  }

  /** The keys that have the tag, which is about to be removed or made to expire. */
  #takeTagged(tag: string): KeyId[] {
    const { changes, cache } = this;
    const { table, tags } = cache.store;
    const committed = tags.slotsWith(tag).map((slot) => table.ids[slot]!);
    const ids = committed.filter((id) => !changes.has(id) || changes.isExpired(id)).concat(changes.keysWith(tag));
    this.#voidLoads();
    changes.removeTag(tag);
    return ids;
  }

  #committedIn(slots: readonly number[]): KeyId[] {
    return slots.map((slot) => this.cache.store.table.ids[slot]!).filter((id) => !this.changes.has(id));
  }

  /** Returns false. Had the key's entry been alive, it might have been changed, so its stale copy goes. */
  #refuse(id: KeyId): false {
    this.cache.outside(() => this.cache.engine.stale.drop(id));
    return false;
  }

  /** `tags` are undefined if the key was absent. */
  #noteRead(id: KeyId, tags: readonly string[] | undefined): void {
    const { cache, transaction } = this;
    // It will not be validated again.
    if (transaction.state === 'committing' && cache.claims.reserverOf(id, transaction, true))
      throw cache.claims.reservedError(id);
    const claim = this.#claim(id);
    claim.isSeen = true;
    if (tags === undefined || claim.isRead) return;
    [claim.isRead, claim.tags] = [true, tags];
  }

  #noteWrite(id: KeyId): Claim {
    if (this.transaction.state === 'committing') this.cache.claims.checkIsFree(id, this.transaction);
    const claim = this.#claim(id);
    claim.isWritten = true;
    this.#voidLoadsOf(id);
    return claim;
  }

  #claim(id: KeyId): Claim {
    if (!this.claims.has(id)) this.claims.set(id, this.cache.claims.add(id, this.transaction));
    return this.claims.get(id)!;
  }

  #voidLoads(): void {
    for (const id of [...this.#watches.keys()]) this.#voidLoadsOf(id);
  }

  #voidLoadsOf(id: KeyId): void {
    const { watches } = this.cache;
    for (const watch of this.#watches.get(id) ?? []) {
      if (!watch.isChanged && watches.running.has(watch)) watches.invalidate(watch);
    }
    this.#watches.delete(id);
  }
}
