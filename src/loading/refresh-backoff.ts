import type { Clock } from '../core/clock';
import type { KeyId } from '../core/keys';
import type { Watcher } from '../engine/watchers';
import { ExpiringMap } from './expiring-map';

const FIRST_PAUSE_MILLIS = 1000;
const LONGEST_PAUSE_MILLIS = 60_000;

interface Pause {
  /** How many loads in a row came to nothing. */
  readonly count: number;
  /** Whether the last of them failed. */
  readonly isFailure: boolean;
  readonly until: number;
  readonly forgetAt: number;
}

/** A key's pauses, by what the loads went through: a decorator may mean another entry by the same key. */
interface Pauses {
  readonly target: object;
  readonly latest: Pause;
  /** Undefined while there has been one target. */
  readonly others: WeakMap<object, Pause> | undefined;
  readonly forgetAt: number;
}

/** Spares an origin that fails: after a load that came to nothing, the next waits twice as long as the last did. */
export class RefreshBackoff implements Watcher {
  readonly #pauses: ExpiringMap<Pauses>;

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
    const pause = pauseOf(this.#pauses.get(id), target);
    return pause !== undefined && this.clock() < pause.until;
  }

  isPausingAfterFailure(id: KeyId, target: object): boolean {
    return this.isPausing(id, target) && pauseOf(this.#pauses.get(id), target)!.isFailure;
  }

  /** `idleMillis` is for how long the origin has been left alone already, by a load that hung while nobody waited. */
  pause(id: KeyId, target: object, isFailure: boolean, idleMillis = 0): void {
    const before = this.#pauses.get(id);
    const last = pauseOf(before, target);
    const count = last !== undefined && this.clock() < last.forgetAt ? last.count + 1 : 1;
    const longest = Math.max(LONGEST_PAUSE_MILLIS - idleMillis, FIRST_PAUSE_MILLIS);
    const until = this.clock() + Math.min(FIRST_PAUSE_MILLIS * 2 ** (count - 1), longest);
    const latest = { count, isFailure, until, forgetAt: until + LONGEST_PAUSE_MILLIS };
    const isOther = before !== undefined && before.target !== target;
    const others = isOther
      ? (before.others ?? new WeakMap<object, Pause>()).set(before.target, before.latest)
      : before?.others;
    this.#pauses.set(id, { target, latest, others, forgetAt: Math.max(latest.forgetAt, before?.forgetAt ?? 0) });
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

function pauseOf(pauses: Pauses | undefined, target: object): Pause | undefined {
  return pauses?.target === target ? pauses.latest : pauses?.others?.get(target);
}
