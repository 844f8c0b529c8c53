import type { Clock } from '../core/clock';
import type { KeyId } from '../core/keys';
import type { Watcher } from '../engine/watchers';
import { ExpiringMap } from './expiring-map';

const FIRST_PAUSE_MILLIS = 1000;
const LONGEST_PAUSE_MILLIS = 60_000;

interface Pause {
  /** What the load went through. */
  readonly target: object;
  /** How many loads in a row came to nothing. */
  readonly count: number;
  /** Whether the last of them failed. */
  readonly isFailure: boolean;
  readonly until: number;
  readonly forgetAt: number;
}

/** Spares an origin that fails: after a load that came to nothing, the next waits twice as long as the last did. */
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

  isPausingAfterFailure(id: KeyId, target: object): boolean {
    return this.isPausing(id, target) && this.#pauses.get(id)!.isFailure;
  }

  /** `idleMillis` is for how long the origin has been left alone already, by a load that hung while nobody waited. */
  pause(id: KeyId, target: object, isFailure: boolean, idleMillis = 0): void {
    const last = this.#pauses.get(id);
    const count = last?.target === target ? last.count + 1 : 1;
    const longest = Math.max(LONGEST_PAUSE_MILLIS - idleMillis, FIRST_PAUSE_MILLIS);
    const until = this.clock() + Math.min(FIRST_PAUSE_MILLIS * 2 ** (count - 1), longest);
    this.#pauses.set(id, { target, count, isFailure, until, forgetAt: until + LONGEST_PAUSE_MILLIS });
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
