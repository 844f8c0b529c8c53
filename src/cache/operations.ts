import type { CacheConfiguration } from '../config/cache-configuration';
import { isPromiseLike } from '../core/arguments';
import { Element } from '../core/element';
import { IllegalArgumentException, IllegalStateException } from '../core/errors';
import { type KeyId, keyOf } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { Log } from '../core/logger';
import type { CopyStrategy, ElementValueComparator, Weigher } from '../core/plug-ins';
import { NONE } from '../store/columns';
import { CompoundStore, Outcome, type Prepared } from '../store/compound-store';
import { Copier } from '../store/copier';
import type { Notices } from '../store/notices';
import type { StoreEnvironment, StoreTuning } from '../store/store-options';
import { Counters } from './counters';
import { deepEquality } from './deep-equality';
import type { ElementEvent, RegisteredEventListeners } from './events';
import { Flights } from './flights';
import { KeyLocks } from './key-locks';
import { isPinned, layoutOf, tiersOf, tuningOf } from './store-settings';
import { checkValue, type Write } from './write';

/** What the manager made of its options, and of the cache's `class=` attributes. */
export interface CachePlugIns {
  copyStrategy?: CopyStrategy;
  comparator?: ElementValueComparator;
  weigher?: Weigher;
}

/** A write whose value is in its stored form, so that no more of users' code has to run for it. */
interface ReadyWrite extends Write {
  readonly prepared: Prepared | undefined;
}

/**
 * The data operations of a running cache: each changes the store, counts, tells loads and holds of the change, and then
 * delivers the events. Keys are ids and arguments are checked by the time that they get here.
 */
export class Operations {
  readonly store: CompoundStore;
  readonly copier: Copier;
  readonly counters = new Counters();
  readonly flights: Flights;
  /** The keys that callers of a `BlockingCache` missed and have yet to put. */
  readonly holds: KeyLocks;
  isDisabled = false;
  readonly #notices: Notices;
  readonly #comparator: ElementValueComparator;

  constructor(
    readonly configuration: CacheConfiguration,
    private readonly events: RegisteredEventListeners,
    readonly environment: StoreEnvironment,
    readonly log: Log,
    private readonly plugIns: CachePlugIns,
  ) {
    const { codec } = environment;
    this.#notices = environment.notices;
    this.#comparator = plugIns.comparator ?? deepEquality(codec, log);
    this.copier = new Copier(configuration.isCopyOnRead(), configuration.isCopyOnWrite(), codec, plugIns.copyStrategy);
    this.flights = new Flights(configuration.getName()!, this.counters);
    this.holds = new KeyLocks(log);
    this.store = new CompoundStore(layoutOf(configuration), environment, log, (cause, slot) => {
      if (cause === 'expired') this.counters.expirations++;
      else this.counters.evictions++;
      this.#announceDeparture(cause, slot);
    });
  }

  open(): void {
    this.store.open(this.#tuning);
    this.#notices.deliver();
  }

  retune(): void {
    this.store.tune(this.#tuning);
    this.#notices.deliver();
  }

  getValue(id: KeyId): unknown {
    const stored = this.isDisabled ? undefined : this.store.getValue(id);
    if (stored === undefined) this.counters.misses++;
    if (this.#notices.arePending) this.#notices.deliver();
    return stored !== undefined && this.copier.onRead ? this.copier.fromStored(stored) : stored;
  }

  get(id: KeyId, isQuiet: boolean): Element | null {
    const element = this.isDisabled && !isQuiet ? null : this.store.getElement(id, isQuiet);
    if (element === null && !isQuiet) this.counters.misses++;
    if (this.#notices.arePending) this.#notices.deliver();
    return element && this.#forCaller(element);
  }

  has(id: KeyId): boolean {
    const { table, lifetimes } = this.store;
    const slot = table.find(id);
    return slot !== NONE && (!lifetimes.areLimited || lifetimes.tick() <= lifetimes.deadline(slot));
  }

  put(id: KeyId, value: unknown, own: Lifespan | undefined, tags: readonly string[], isQuiet: boolean): void {
    if (this.store.isPlain && !this.copier.onWrite) {
      this.#write(id, value, own, tags, isQuiet, undefined);
      if (this.#notices.arePending) this.#notices.deliver();
    } else {
      const ready = this.#ready({ id, value, own, tags });
      this.#change(() => this.#apply(ready, isQuiet));
    }
  }

  /** Copies first, so that a value that cannot be copied leaves the cache as it was. */
  putAll(writes: readonly Write[]): void {
    const ready = writes.map((write) => this.#ready(write));
    this.#change(() => ready.forEach((write) => this.#apply(write, false)));
  }

  /** Writes an entry whose lifetime began earlier. */
  restore(write: Write, times: NonNullable<Prepared['times']>): void {
    const ready = this.#ready(write);
    const prepared = { weight: 0, bytes: undefined, ...ready.prepared, times };
    this.#change(() => this.#apply({ ...ready, prepared }, false));
  }

  /** Writes if the key's live entry, or null, is acceptable. Returns that entry and whether it was. */
  putIf(write: Write, isAcceptable: (found: Element | null) => boolean): [Element | null, boolean] {
    const ready = this.#ready(write);
    return this.#conditionally(write.id, isAcceptable, () => this.#apply(ready, false));
  }

  removeIfEqual(id: KeyId, value: unknown): boolean {
    return this.#conditionally(
      id,
      (found) => this.holdsValue(found, value),
      () => this.#remove(id, false),
    )[1];
  }

  holdsValue(element: Element | null, value: unknown): boolean {
    if (element === null) return false;
    if (element.value === null || value === null) return element.value === value;
    const verdict = this.#comparator.equals(element.value, value);
    if (!isPromiseLike<unknown>(verdict)) return Boolean(verdict);
    throw new IllegalArgumentException("A comparator's equals must answer at once, and not with a promise.");
  }

  remove(id: KeyId, isQuiet: boolean): boolean {
    if (!this.store.isPlain) return this.#change(() => this.#remove(id, isQuiet));
    const wasThere = this.#remove(id, isQuiet);
    if (this.#notices.arePending) this.#notices.deliver();
    return wasThere;
  }

  removeEach(ids: readonly KeyId[]): void {
    this.#change(() => ids.forEach((id) => this.#remove(id, false)));
  }

  removeByTag(tag: string): number {
    const ids = this.store.tags.slotsWith(tag).map((slot) => this.store.table.ids[slot]!);
    this.flights.detachTagged(tag);
    this.removeEach(ids);
    return ids.length;
  }

  removeAll(): void {
    this.#change(() => {
      this.flights.detachAll();
      this.store.clear();
      this.#notices.add(() => this.events.fire('removeAll', () => undefined));
    });
  }

  flush(): void {
    const { configuration } = this;
    const clearOnFlush = configuration.isClearOnFlush();
    if (tiersOf(configuration).length > 1) this.store.flush(clearOnFlush && !isPinned(configuration, 'heap'));
    else if (clearOnFlush) {
      const remedy = 'Set clearOnFlush="false" to keep the entries, or call removeAll() if that is what is meant';
      this.log.warnOnce('flush', `flush() empties a cache that has only the heap. ${remedy}.`);
      this.flights.detachAll();
      this.store.clear();
    }
    this.#notices.deliver();
  }

  close(): void {
    const error = new IllegalStateException(`The cache "${this.configuration.getName()}" was shut down.`);
    this.holds.close(error);
    this.flights.close(error);
    this.events.dispose();
    this.store.close();
    this.#notices.deliver();
  }

  get #tuning(): StoreTuning {
    return tuningOf(this.configuration, this.environment.pools, this.plugIns.weigher);
  }

  /** Makes a change, sees it onto a persistent disk, and delivers its events even if that fails. */
  #change<T>(action: () => T): T {
    try {
      const result = action();
      this.store.persistent?.commit();
      return result;
    } finally {
      this.#notices.deliver();
    }
  }

  #ready({ id, value, own, tags }: Write): ReadyWrite {
    const stored = checkValue(this.copier.toStored(value));
    const prepared = this.store.isPlain || this.isDisabled ? undefined : this.store.prepare(id, stored);
    return { id, value: stored, own, tags, prepared };
  }

  #apply({ id, value, own, tags, prepared }: ReadyWrite, isQuiet: boolean): void {
    // Users' code may have enabled the cache since the write was made ready, or limited it in bytes.
    const isUnprepared = prepared === undefined && !this.store.isPlain && !this.isDisabled;
    this.#write(id, value, own, tags, isQuiet, isUnprepared ? this.store.prepare(id, value) : prepared);
  }

  #write(
    id: KeyId,
    stored: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
    isQuiet: boolean,
    prepared: Prepared | undefined,
  ): void {
    if (this.flights.size !== 0) this.flights.detach(id);
    if (!this.isDisabled) {
      const outcome = this.store.put(id, stored, own, tags, prepared);
      if (!isQuiet && outcome !== Outcome.Refused) {
        const isUpdate = outcome === Outcome.Updated;
        if (isUpdate) this.counters.updates++;
        else this.counters.puts++;
        const { subscriptions } = this.events;
        if ((isUpdate ? subscriptions.updated : subscriptions.put).length !== 0) {
          this.#announceWrite(isUpdate ? 'updated' : 'put', id, stored, own, tags);
        }
      }
    }
    if (this.holds.size !== 0) this.holds.holder(id)?.release();
  }

  #remove(id: KeyId, isQuiet: boolean): boolean {
    if (this.flights.size !== 0) this.flights.detach(id);
    const slot = this.store.table.find(id);
    if (slot === NONE) {
      if (!isQuiet && this.events.subscriptions.removed.length !== 0)
        this.#announce('removed', () => new Element(keyOf(id), null));
      return false;
    }
    if (!isQuiet) {
      this.counters.removals++;
      this.#announceDeparture('removed', slot);
    }
    this.store.remove(slot);
    return true;
  }

  /** No listener runs between the test and the action, so the two are one step. */
  #conditionally(id: KeyId, test: (found: Element | null) => boolean, action: () => void): [Element | null, boolean] {
    if (this.isDisabled) return [null, false];
    return this.#change(() => {
      const stored = this.store.getElement(id, true);
      const found = stored && this.#forCaller(stored);
      const passed = test(found);
      if (passed) action();
      return [found, passed];
    });
  }

  #forCaller(element: Element): Element {
    return this.copier.onRead ? element.withValue(this.copier.fromStored(element.value)) : element;
  }

  #announceWrite(
    event: ElementEvent,
    id: KeyId,
    stored: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
  ): void {
    const { defaults, now } = this.store.lifetimes;
    this.#announce(event, () => Element.snapshot(keyOf(id), stored, own, defaults, tags, now, now));
  }

  #announceDeparture(event: ElementEvent, slot: number): void {
    if (this.events.subscriptions[event].length !== 0) this.#announce(event, this.store.salvage(slot));
  }

  #announce(event: ElementEvent, stored: () => Element): void {
    this.#notices.add(() => this.events.fire(event, () => this.#forCaller(stored())));
  }
}
