import { BackgroundTask, type Clock } from '../core/clock';
import { KeyMap } from '../core/key-map';
import type { KeyId } from '../core/keys';

const LEAST_ROOM = 10_000;
/** Well within what a Map can hold. */
const MAX_ROOM = 1_000_000;
const SWEEP_PAUSE_MILLIS = 1000;
const MAX_SWEPT_PER_TURN = 10_000;

/** Keeps something by key until its time is up. A flood of missing keys cannot make it larger than the cache itself. */
export class ExpiringMap<T extends { readonly forgetAt: number }> {
  readonly #byId = new KeyMap<KeyId, T>();
  /** Kept, since a new iterator would walk past every key that was deleted. */
  #oldest = this.#byId.keys();
  #cursor: Iterator<[KeyId, T], undefined> | undefined;
  readonly #sweep = new BackgroundTask(() => this.#forgetOld());

  constructor(
    private readonly clock: Clock,
    private readonly cacheSize: () => number,
  ) {}

  get size(): number {
    return this.#byId.size;
  }

  /** It may be one whose time is up, if the sweep has yet to come. */
  get(id: KeyId): T | undefined {
    return this.#byId.get(id);
  }

  keys(): Iterable<KeyId> {
    return this.#byId.keys();
  }

  set(id: KeyId, item: T): void {
    this.#byId.delete(id);
    this.#byId.set(id, item);
    const room = Math.min(Math.max(LEAST_ROOM, this.cacheSize()), MAX_ROOM);
    if (this.#byId.size > room) this.#byId.delete(this.#oldest.next().value!);
    this.#sweep.schedule(SWEEP_PAUSE_MILLIS);
  }

  delete(id: KeyId): void {
    this.#byId.delete(id);
  }

  clear(): void {
    this.#byId.clear();
    this.#oldest = this.#byId.keys();
    this.#cursor = undefined;
    this.#sweep.cancel();
  }

  #forgetOld(): void {
    const now = this.clock();
    // An iterator that is not advanced holds on to every table that its Map has outgrown.
    this.#oldest = this.#byId.keys();
    this.#cursor ??= this.#byId.entries();
    for (let count = 0; count < MAX_SWEPT_PER_TURN; count++) {
      const { done, value } = this.#cursor.next();
      if (done) {
        this.#cursor = undefined;
        return this.size === 0 ? this.clear() : this.#sweep.repeat(SWEEP_PAUSE_MILLIS);
      }
      if (now >= value[1].forgetAt) this.#byId.delete(value[0]);
    }
    this.#sweep.schedule(0);
  }
}
