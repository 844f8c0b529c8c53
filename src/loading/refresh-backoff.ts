import type { Clock } from '../core/clock';
import type { KeyId } from '../core/keys';
import type { Watcher } from '../engine/watchers';
import { ExpiringMap } from './expiring-map';

const FIRST_PAUSE_MILLIS = 1000;
const LONGEST_PAUSE_MILLIS = 60_000;

interface Pause {
  /** What the refresh went through. */
  readonly target: object;
  /** How many refreshes in a row came to nothing. */
  readonly count: number;
  readonly until: number;
  readonly forgetAt: number;
}

/** Spares an origin that fails: after a refresh that came to nothing, the next waits twice as long as the last did. */
export class RefreshBackoff implements Watcher {
  readonly #pauses: ExpiringMap<Pause>;

  constructor(
    private readonly clock: Clock,
    cacheSize: () => number,
  ) {
    this.#pauses = new ExpiringMap(clock, cacheSize);
  }

  get size(): number {
    return this.#pauses.size;
  }

  isPausing(id: KeyId, target: object): boolean {
    const pause = this.#pauses.get(id);
    return pause?.target === target && this.clock() < pause.until;
  }

  pause(id: KeyId, target: object): void {
    const last = this.#pauses.get(id);
    const count = last?.target === target ? last.count + 1 : 1;
    const until = this.clock() + Math.min(FIRST_PAUSE_MILLIS * 2 ** (count - 1), LONGEST_PAUSE_MILLIS);
    this.#pauses.set(id, { target, count, until, forgetAt: until + LONGEST_PAUSE_MILLIS });
  }

  onChange(id: KeyId): void {
    this.#pauses.delete(id);
  }

  onEviction(id: KeyId): void {
    this.#pauses.delete(id);
  }

  onRemoveAll(): void {
    this.#pauses.clear();
  }
}
