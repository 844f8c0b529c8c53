import { BackgroundTask } from '../core/clock';
import type { KeyId } from '../core/keys';
import type { CompoundStore } from '../store/compound-store';
import type { KeyWatcher } from '../engine/watchers';

/** A load that gave no value, and until when that answer stands. */
export interface Setback {
  /** The cache or decorator that it was made through. */
  readonly via: object;
  readonly until: number;
  readonly forgetAt: number;
  readonly failure?: { readonly error: unknown };
  /** How many came in a row. */
  readonly count: number;
}

const LEAST_ROOM = 10_000;
/** Well within what a Map can hold. */
const MOST_ROOM = 1_000_000;
const SWEEP_PAUSE_MILLIS = 1000;
const MOST_SWEPT_PER_TURN = 10_000;

/** Remembers setbacks by key, for a while. A flood of missing keys cannot make it larger than the cache itself. */
export class Setbacks implements KeyWatcher {
  readonly #byId = new Map<KeyId, Setback>();
  /** Kept, since a new iterator would walk past every key that was deleted. */
  #oldest = this.#byId.keys();
  #cursor: Iterator<[KeyId, Setback], undefined> | undefined;
  readonly #sweep = new BackgroundTask(() => this.#forgetOld());

  constructor(
    private readonly store: CompoundStore,
    private readonly isVoidedByTags: boolean,
  ) {}

  get size(): number {
    return this.#byId.size;
  }

  find(id: KeyId, via: object): Setback | undefined {
    const setback = this.#byId.get(id);
    return setback?.via === via ? setback : undefined;
  }

  /** One that still stands. */
  findCurrent(id: KeyId, via: object): Setback | undefined {
    const setback = this.find(id, via);
    return setback !== undefined && this.store.lifetimes.tick() < setback.until ? setback : undefined;
  }

  remember(id: KeyId, setback: Setback): void {
    this.#byId.delete(id);
    this.#byId.set(id, setback);
    const room = Math.min(Math.max(LEAST_ROOM, this.store.table.size), MOST_ROOM);
    if (this.#byId.size > room) this.#byId.delete(this.#oldest.next().value!);
    this.#sweep.schedule(SWEEP_PAUSE_MILLIS);
  }

  onChange(id: KeyId): void {
    this.#byId.delete(id);
  }

  onRemoveAll(): void {
    this.#byId.clear();
    this.#oldest = this.#byId.keys();
    this.#cursor = undefined;
    this.#sweep.cancel();
  }

  /** Nobody knows which tags a value that was not found would have. */
  onRemoveByTag(): void {
    if (this.isVoidedByTags) this.onRemoveAll();
  }

  #forgetOld(): void {
    const now = this.store.lifetimes.tick();
    // An iterator that is not advanced holds on to every table that its Map has outgrown.
    this.#oldest = this.#byId.keys();
    this.#cursor ??= this.#byId.entries();
    for (let count = 0; count < MOST_SWEPT_PER_TURN; count++) {
      const { done, value } = this.#cursor.next();
      if (done) {
        this.#cursor = undefined;
        return this.size === 0 ? this.onRemoveAll() : this.#sweep.schedule(SWEEP_PAUSE_MILLIS);
      }
      if (now >= value[1].forgetAt) this.#byId.delete(value[0]);
    }
    this.#sweep.schedule(0);
  }
}
