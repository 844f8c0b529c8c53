import type { Backend, Lease, LeaseRequest, LeaseResult, StaleCopies } from '../backend/backend';
import type { LockTable } from '../backend/key-locks';
import type { Element } from '../core/element';
import { NO_TAGS } from '../core/entry-options';
import type { KeyId } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import { DONE, type WriteResult } from '../engine/engine';
import { type Change, type Condition, type Mutation, mutationOf, type PreparedMutation } from '../engine/mutation';
import type { Watchers } from '../engine/watchers';
import type { Participant } from './participant';
import type { Transactions } from './transactions';
import type { Workspace } from './workspace';

/** The engine as a caller sees it: through the caller's transaction, if there is one. Outside any, each call commits itself. */
export class TransactionalBackend implements Backend {
  readonly isShared = false;
  readonly watchers: Watchers;
  readonly locks: LockTable;
  readonly stale: StaleCopies;

  constructor(
    private readonly cache: Participant,
    private readonly transactions: Transactions,
  ) {
    this.watchers = cache.watchers;
    this.locks = cache.engine.locks;
    this.stale = staleCopiesOf(cache, (id) => this.transaction()?.changes.has(id) === true);
    cache.watchers.add(cache.claims);
    cache.watches.onStart = (watch) => transactions.openWorkspaceOf(cache)?.watch(watch);
  }

  get isDisabled(): boolean {
    return this.cache.engine.isDisabled;
  }

  transaction(): Workspace | undefined {
    return this.transactions.workspaceOf(this.cache);
  }

  checkIsWritable(id: KeyId): void {
    if (this.transaction() === undefined) this.cache.claims.checkIsFree(id);
  }

  get(id: KeyId, isQuiet: boolean): Element | null {
    return (this.transaction() ?? this.cache.engine).get(id, isQuiet);
  }

  getValue(id: KeyId): unknown {
    const workspace = this.transaction();
    return workspace === undefined ? this.cache.engine.getValue(id) : workspace.get(id, false)?.value;
  }

  has(id: KeyId, isLiveOnly: boolean): boolean {
    return (this.transaction() ?? this.cache.engine).has(id, isLiveOnly);
  }

  keys(isLiveOnly: boolean): KeyId[] {
    return (this.transaction() ?? this.cache.engine).keys(isLiveOnly);
  }

  size(): number {
    return (this.transaction() ?? this.cache.engine).size();
  }

  prepare(mutation: Mutation): PreparedMutation {
    return this.cache.engine.prepare(mutation);
  }

  write(mutation: PreparedMutation, condition?: Condition): WriteResult {
    const [{ engine, claims }, workspace] = [this.cache, this.transaction()];
    if (workspace !== undefined) return workspace.write(mutation, condition);
    // What only fills a miss may be left out.
    if (mutation.cause === 'load' && condition === undefined && claims.reserverOf(mutation.id)) return DONE;
    claims.checkIsFree(mutation.id);
    return this.#durably(() => engine.write(mutation, condition));
  }

  put(id: KeyId, value: unknown, own: Lifespan | undefined, tags: readonly string[], change: Change): void {
    this.write(this.prepare(mutationOf({ id, value, own, tags }, change)));
  }

  writeAll(mutations: readonly PreparedMutation[]): void {
    const { engine, store, claims } = this.cache;
    if (store.persistent !== undefined || this.transaction() !== undefined)
      return this.#inBulk((workspace) => mutations.forEach((mutation) => workspace.write(mutation)));
    for (const { id } of mutations) claims.checkIsFree(id);
    engine.writeAll(mutations);
  }

  remove(id: KeyId, change: Change, condition?: Condition): boolean {
    this.checkIsWritable(id);
    return (this.transaction() ?? this.cache.engine).remove(id, change, condition);
  }

  removeEach(ids: readonly KeyId[], change: Change): void {
    this.#inBulk((workspace) => ids.forEach((id) => workspace.remove(id, change)));
  }

  removeByTag(tag: string, change: Change): number {
    if (this.transaction() === undefined) this.cache.claims.checkAreFree(tag);
    return this.#inBulk((workspace) => workspace.removeByTag(tag, change));
  }

  removeByPrefix(prefix: string, change: Change): number {
    return this.#inBulk((workspace) => workspace.removeByPrefix(prefix, change));
  }

  expire(id: KeyId, change: Change): boolean {
    this.checkIsWritable(id);
    return this.transaction()?.expire(id) ?? this.cache.engine.expire(id, change);
  }

  expireByTag(tag: string, change: Change): number {
    const workspace = this.transaction();
    if (workspace === undefined) this.cache.claims.checkAreFree(tag);
    return workspace?.expireByTag(tag) ?? this.cache.engine.expireByTag(tag, change);
  }

  removeAll(change: Change): void {
    const workspace = this.transaction();
    if (workspace === undefined) this.cache.claims.checkAreFree();
    (workspace ?? this.cache.engine).removeAll(change);
  }

  evictExpired(): void {
    this.cache.outside(() => this.cache.engine.evictExpired());
  }

  lease(request: LeaseRequest): LeaseResult {
    const { id } = request;
    const [{ lease }, workspace] = [this.cache.engine.lease(request), this.transaction()];
    if (lease === undefined) return {};
    const isValidFor = (tags: readonly string[]): boolean =>
      lease.isValidFor(tags) && (this.transaction() !== undefined || !this.cache.claims.reserverOf(id));
    const replaced = workspace !== undefined && request.replaces !== undefined ? workspace.get(id, true) : undefined;
    const guarded: Lease = {
      replaced:
        replaced === undefined
          ? lease.replaced
          : replaced
            ? { own: replaced.ownLifespan, tags: replaced.getTags() }
            : undefined,
      isValidFor: (tags) => lease.isValidFor(tags),
      write: (mutation) => isValidFor(mutation.tags) && (this.write(this.prepare(mutation)), true),
      remove: (change) => isValidFor(NO_TAGS) && (this.remove(id, change), true),
      release: () => {},
    };
    return { lease: guarded };
  }

  revokeLeases(): void {
    this.cache.engine.revokeLeases();
  }

  /** Outside any transaction it is one of its own, so that a kill leaves all of it or none. */
  #inBulk<T>(change: (workspace: Workspace) => T): T {
    const workspace = this.transaction();
    return workspace === undefined ? this.transactions.commitAtOnce(this.cache, change) : change(workspace);
  }

  /** A later commit may rest on it, so a new key does not wait in the spool. */
  #durably<T>(change: () => T): T {
    const { callbacks, persistent } = this.cache.store;
    if (persistent === undefined) return change();
    return callbacks.hold(() => {
      const result = change();
      persistent.log.writeSpool();
      return result;
    });
  }
}

/** A transaction finds no copy of a key that it has changed. Dropping one is like an eviction, which no rollback undoes. */
function staleCopiesOf({ engine: { stale }, outside }: Participant, isChanged: (id: KeyId) => boolean): StaleCopies {
  return {
    get areKept() {
      return stale.areKept;
    },
    get: (id) => (isChanged(id) ? null : outside(() => stale.get(id))),
    drop: (id) => outside(() => stale.drop(id)),
    dropAll: () => outside(() => stale.dropAll()),
    reveal: (read) => stale.reveal(read),
  };
}
