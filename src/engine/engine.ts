import type { Element } from '../core/element';
import { CacheException } from '../core/errors';
import type { KeyId } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { CallbackQueue } from '../store/callback-queue';
import { NONE } from '../store/columns';
import { type CompoundStore, PutOutcome, type PreparedWrite } from '../store/compound-store';
import type { Copier } from '../store/copier';
import { Place } from '../store/entry-table';
import type { EventPublisher } from './event-publisher';
import type { Expiry } from './expiry';
import type { KeyRecorder } from './key-recorder';
import {
  type Change,
  checkValue,
  type Condition,
  type Mutation,
  mutationOf,
  preparedAs,
  type PreparedMutation,
} from './mutation';
import { LocalStaleCopies } from './stale-copies';
import type { Counters } from './statistics';
import type { Subscriptions } from './subscriptions';
import type { Watchers } from './watchers';

/** Hears of the changes that other processes are to be told of, in the middle of each. */
export interface Replication {
  onWrite(id: KeyId, replaced: Replaced, change: Change): void;
  onRemove(id: KeyId): void;
  onRemoveByTag(tag: string): void;
  onRemoveByPrefix(prefix: string): void;
  onRemoveAll(): void;
  onExpire(id: KeyId): void;
  onExpireByTag(tag: string): void;
}

/** What a key had before a write. */
export type Replaced = 'nothing' | 'entry' | 'stale copy';

export interface WriteResult {
  readonly isDone: boolean;
  /** The live entry that a condition was tested on. */
  readonly old: Element | null;
}

export const DONE: WriteResult = { isDone: true, old: null };
export const NOT_DONE: WriteResult = { isDone: false, old: null };

export interface EngineParts {
  readonly store: CompoundStore;
  readonly copier: Copier;
  readonly counters: Counters;
  readonly publisher: EventPublisher;
  readonly watchers: Watchers;
}

/**
 * The synchronous data operations over one store. Each tells the watchers, changes the store, counts, and then delivers
 * its events, so no listener runs in the middle of one. Keys are ids, and arguments have been checked.
 */
export class Engine {
  readonly watchers: Watchers;
  readonly stale: LocalStaleCopies;
  isDisabled = false;
  /** These three are undefined while the cache does not use them. */
  expiry: Expiry | undefined;
  recorder: KeyRecorder | undefined;
  replication: Replication | undefined;
  protected readonly store: CompoundStore;
  readonly #copier: Copier;
  readonly #counters: Counters;
  readonly #publisher: EventPublisher;
  readonly #subscriptions: Subscriptions;
  readonly #callbacks: CallbackQueue;

  constructor({ store, copier, counters, publisher, watchers }: EngineParts) {
    this.watchers = watchers;
    this.stale = new LocalStaleCopies(store, copier, (id) => this.replication?.onRemove(id));
    this.store = store;
    this.#copier = copier;
    this.#counters = counters;
    this.#publisher = publisher;
    this.#subscriptions = publisher.subscriptions;
    this.#callbacks = store.callbacks;
  }

  getValue(id: KeyId): unknown {
    if (this.expiry !== undefined || this.recorder !== undefined) return this.#get(id, false)?.value;
    const stored = this.isDisabled ? undefined : this.store.getValue(id);
    if (stored === undefined) {
      if (this.stale.revealed !== undefined) return this.#get(id, true)?.value;
      this.#counters.misses++;
    }
    if (this.#callbacks.arePending) this.#callbacks.deliver();
    return stored !== undefined && this.#copier.onRead ? this.#copier.fromStored(stored) : stored;
  }

  /** Its caller may look at the element's history, so that is kept from now on. */
  get(id: KeyId, isQuiet: boolean): Element | null {
    this.store.lifetimes.noteEveryRead();
    return this.#get(id, isQuiet);
  }

  /** A quiet `get` for an entry that is only saved or sent elsewhere. */
  getForExport(id: KeyId): Element | null {
    return this.#get(id, true);
  }

  #get(id: KeyId, isQuiet: boolean): Element | null {
    if (this.stale.revealed !== undefined) return this.#peek(id) ?? this.stale.get(id);
    if (this.recorder !== undefined && !isQuiet) this.recorder.note(id);
    const element = this.isDisabled && !isQuiet ? null : this.store.getElement(id, isQuiet);
    if (element === null && !isQuiet) this.#counters.misses++;
    if (this.expiry !== undefined && element !== null && !isQuiet) return this.#readUnder(this.expiry, id, element);
    if (this.#callbacks.arePending) this.#callbacks.deliver();
    return element && this.#copier.forCaller(element);
  }

  has(id: KeyId, isLiveOnly: boolean): boolean {
    const { table, lifetimes } = this.store;
    const slot = table.find(id);
    if (slot === NONE || lifetimes.isStale(slot)) return false;
    return !isLiveOnly || !lifetimes.areLimited || lifetimes.tick() <= lifetimes.deadline(slot);
  }

  keys(isLiveOnly: boolean): KeyId[] {
    if (isLiveOnly) this.evictExpired();
    const { table, lifetimes } = this.store;
    return lifetimes.staleCount === 0 ? table.keys() : table.keys().filter((id) => this.has(id, false));
  }

  size(): number {
    return this.store.table.size - this.store.lifetimes.staleCount;
  }

  evictExpired(): void {
    this.store.evictExpired();
  }

  /** `write` without a condition. It takes the mutation apart, so that the commonest write makes no object. */
  put(id: KeyId, value: unknown, own: Lifespan | undefined, tags: readonly string[], change: Change): void {
    if (this.store.canSkipPrepare && !this.#copier.onWrite && this.expiry === undefined) {
      this.#write(id, value, own, tags, change, undefined);
      if (this.#callbacks.arePending) this.#callbacks.deliver();
    } else this.write(this.prepare(mutationOf({ id, value, own, tags }, change)));
  }

  /** Runs whatever of users' code a write needs, and changes nothing. */
  prepare(mutation: Mutation): PreparedMutation {
    const stored = checkValue(this.#copier.toStored(mutation.value));
    const prepared = this.store.canSkipPrepare || this.isDisabled ? undefined : this.store.prepare(mutation.id, stored);
    return preparedAs(mutation, stored, prepared);
  }

  write(mutation: PreparedMutation, condition?: Condition): WriteResult {
    if (condition !== undefined) return this.#onlyIf(mutation.id, condition, () => this.#apply(mutation));
    this.atomically(() => this.#apply(mutation));
    return DONE;
  }

  writeAll(mutations: readonly PreparedMutation[]): void {
    this.atomically(() => mutations.forEach((mutation) => this.#apply(mutation)));
  }

  remove(id: KeyId, change: Change, condition?: Condition): boolean {
    if (condition !== undefined || !this.store.canSkipPrepare) return this.#removeAtomically(id, change, condition);
    const wasThere = this.#remove(id, change);
    if (this.#callbacks.arePending) this.#callbacks.deliver();
    return wasThere;
  }

  removeEach(ids: readonly KeyId[], change: Change): void {
    this.atomically(() => ids.forEach((id) => this.#remove(id, change)));
  }

  removeByTag(tag: string, change: Change): number {
    this.store.persistent?.beforeRemoveByTag(tag);
    this.watchers.onRemoveByTag(tag);
    this.#replicationOf(change)?.onRemoveByTag(tag);
    return this.#countEach(this.store.tags.slotsWith(tag), (id) => this.#remove(id, change));
  }

  removeByPrefix(prefix: string, change: Change): number {
    // A journal has no line for a prefix.
    this.store.persistent?.beforeRemoveAll();
    this.watchers.onRemoveByPrefix(prefix);
    this.#replicationOf(change)?.onRemoveByPrefix(prefix);
    return this.#countEach(this.store.table.slotsWithPrefix(prefix), (id) => this.#remove(id, change));
  }

  expire(id: KeyId, change: Change): boolean {
    return this.atomically(() => this.#expire(id, change));
  }

  expireByTag(tag: string, change: Change): number {
    this.store.persistent?.beforeRemoveByTag(tag);
    this.watchers.onRemoveByTag(tag);
    this.#replicationOf(change)?.onExpireByTag(tag);
    return this.#countEach(this.store.tags.slotsWith(tag), (id) => this.#expire(id, change));
  }

  removeAll(change: Change): void {
    this.atomically(() => {
      this.watchers.onRemoveAll(change);
      this.store.persistent?.beforeRemoveAll();
      this.store.clear();
      this.#replicationOf(change)?.onRemoveAll();
      if (!change.isQuiet) this.#publisher.cleared(change);
    });
  }

  /** Moves the deadline of the entry that `element` was read from, unless the key has been written since. */
  setDeadline(id: KeyId, element: Element, deadline: number): void {
    const { store } = this;
    const slot = store.table.find(id);
    if (slot !== NONE && store.lifetimes.created(slot) === element.getCreationTime()) store.setDeadline(slot, deadline);
  }

  /** Makes a change of the store, sees it onto a persistent disk, and delivers its events even if that fails. */
  atomically<T>(action: () => T): T {
    try {
      const result = action();
      this.store.persistent?.commit();
      return result;
    } finally {
      this.#callbacks.deliver();
    }
  }

  /** Changes the key of each slot, and returns for how many that did something. */
  #countEach(slots: readonly number[], change: (id: KeyId) => boolean): number {
    const ids = slots.map((slot) => this.store.table.ids[slot]!);
    return this.atomically(() => ids.filter(change).length);
  }

  #readUnder(expiry: Expiry, id: KeyId, stored: Element): Element {
    try {
      return expiry.onRead(id, this.#copier.forCaller(stored));
    } finally {
      this.#callbacks.deliver();
    }
  }

  /** The live entry as a caller would get it. An expiry that this notices is delivered later. */
  #peek(id: KeyId): Element | null {
    const stored = this.store.getElement(id, true);
    return stored && this.#copier.forCaller(stored);
  }

  #onlyIf(id: KeyId, condition: Condition, action: () => void): WriteResult {
    if (this.isDisabled) return NOT_DONE;
    return this.atomically(() => {
      this.store.persistent?.beforeChange(id);
      const old = this.#peek(id);
      const { table } = this.store;
      if (old === null && this.has(id, false) && table.places[table.find(id)] === Place.Disk) {
        throw new CacheException('The entry cannot be read from disk just now, so the condition cannot be tested.');
      }
      const isDone = isSatisfied(condition, old);
      if (isDone) action();
      // Had the entry been alive, it might have been changed.
      else if (old === null) this.stale.drop(id);
      return { isDone, old };
    });
  }

  #apply(mutation: PreparedMutation): void {
    const { expiry } = this;
    if (!expiry?.decides(mutation) || this.isDisabled) return this.#applyWithLifespan(mutation);
    const { id } = mutation;
    const old = this.#peek(id);
    const decided = expiry.onWrite(mutation, this.#copier.fromStored(mutation.value), old);
    if (decided === undefined) {
      if (mutation.origin === 'local') this.replication?.onRemove(id);
      this.#remove(id, { ...mutation, isQuiet: true });
      return this.watchers.onWritten(id);
    }
    this.#applyWithLifespan(decided);
    if (decided.own!.expiresAt < this.store.lifetimes.now) this.store.findLive(id);
  }

  #applyWithLifespan(mutation: PreparedMutation): void {
    const { id, value, own, tags, times, history } = mutation;
    const hasPast = times !== undefined || history !== undefined;
    // Users' code may have enabled the cache since the write was prepared, or limited it in bytes.
    const isNeeded = hasPast || (!this.store.canSkipPrepare && !this.isDisabled);
    const prepared = mutation.prepared ?? (isNeeded ? this.store.prepare(id, value) : undefined);
    this.#write(id, value, own, tags, mutation, hasPast ? { ...prepared!, times, history } : prepared);
  }

  #write(
    id: KeyId,
    stored: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
    change: Change,
    prepared: PreparedWrite | undefined,
  ): void {
    const { watchers } = this;
    if (this.stale.isRevealed(id)) return;
    this.store.persistent?.beforeChange(id);
    if (!watchers.isEmpty) watchers.onChange(id, change);
    if (!this.isDisabled) {
      const old = this.#subscriptions.hasAny ? this.#publisher.replaced(id) : undefined;
      const hadCopy = this.replication !== undefined && this.store.lifetimes.isStale(this.store.table.find(id));
      const outcome = this.store.put(id, stored, own, tags, prepared);
      if (this.replication !== undefined) {
        const replaced = outcome !== PutOutcome.Added ? 'entry' : hadCopy ? 'stale copy' : 'nothing';
        this.#replicationOf(change)?.onWrite(id, replaced, change);
      }
      if (!change.isQuiet && outcome !== PutOutcome.Refused) {
        const isUpdate = outcome === PutOutcome.Updated;
        if (isUpdate) this.#counters.updates++;
        else this.#counters.puts++;
        if (this.#subscriptions.hasAny) {
          const entry = { id, value: stored, own, tags, history: prepared?.history };
          this.#publisher.written(isUpdate ? 'updated' : 'put', entry, old, change);
        }
      }
    } else this.stale.drop(id);
    if (!watchers.isEmpty) watchers.onWritten(id);
  }

  /** Apart from `remove`, so that its closures cost a plain removal nothing. */
  #removeAtomically(id: KeyId, change: Change, condition: Condition | undefined): boolean {
    const remove = (): boolean => this.#remove(id, change);
    return condition === undefined ? this.atomically(remove) : this.#onlyIf(id, condition, remove).isDone;
  }

  #remove(id: KeyId, change: Change): boolean {
    this.store.persistent?.beforeChange(id);
    if (!this.watchers.isEmpty) this.watchers.onChange(id, change);
    this.#replicationOf(change)?.onRemove(id);
    const slot = this.store.table.find(id);
    if (slot === NONE || this.store.lifetimes.isStale(slot)) {
      if (slot !== NONE) this.store.remove(slot);
      if (!change.isQuiet) this.#publisher.removedNothing(id, change);
      return false;
    }
    if (!change.isQuiet) {
      this.#counters.removals++;
      this.#publisher.removing('removed', slot, change);
    }
    this.store.remove(slot);
    return true;
  }

  #expire(id: KeyId, change: Change): boolean {
    const { store } = this;
    store.persistent?.beforeChange(id);
    this.watchers.onChange(id, change);
    this.#replicationOf(change)?.onExpire(id);
    const slot = store.findLive(id);
    // An entry is still alive at its deadline.
    if (slot !== NONE) store.setDeadline(slot, store.lifetimes.tick() - 1);
    return slot !== NONE;
  }

  /** Undefined if other processes are not to hear of the change. */
  #replicationOf({ origin, isQuiet }: Change): Replication | undefined {
    return origin === 'local' && !isQuiet ? this.replication : undefined;
  }
}

/** Whether a condition is true of a key's live entry. */
export function isSatisfied(condition: Condition, entry: Element | null): boolean {
  if (condition === 'absent') return entry === null;
  return entry !== null && (condition === 'present' || condition(entry.value, entry));
}
