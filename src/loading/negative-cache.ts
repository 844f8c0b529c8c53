import type { Clock } from '../core/clock';
import { hasPrefix, type KeyId } from '../core/keys';
import type { Change } from '../engine/mutation';
import type { Watcher } from '../engine/watchers';
import { ExpiringMap } from './expiring-map';

export interface Failure {
  readonly error: unknown;
}

/** A load that gave no value. */
export interface NegativeEntry {
  /** What it was loaded through. */
  readonly target: object;
  /** Undefined for "not found". */
  readonly failure: Failure | undefined;
  readonly forgetAt: number;
}

/** "Not found" and errors, for callers who asked to have them cached. Any write or removal of the key ends one. */
export class NegativeCache implements Watcher {
  readonly #entries: ExpiringMap<NegativeEntry>;

  constructor(
    private readonly clock: Clock,
    cacheSize: () => number,
  ) {
    this.#entries = new ExpiringMap(clock, cacheSize);
  }

  get size(): number {
    return this.#entries.size;
  }

  get(id: KeyId, target: object): NegativeEntry | undefined {
    const entry = this.#entries.get(id);
    return entry?.target === target && this.clock() < entry.forgetAt ? entry : undefined;
  }

  set(id: KeyId, target: object, failure: Failure | undefined, seconds: number): void {
    this.#entries.set(id, { target, failure, forgetAt: this.clock() + seconds * 1000 });
  }

  delete(id: KeyId): void {
    this.#entries.delete(id);
  }

  /** A load that finds nothing may go on to remove the key, and that agrees with its entry here. */
  onChange(id: KeyId, { origin, cause }: Change): void {
    if (cause !== 'load' || origin === 'remote') this.#entries.delete(id);
  }

  onWritten(id: KeyId): void {
    this.#entries.delete(id);
  }

  onRemoveAll(): void {
    this.#entries.clear();
  }

  onRemoveByPrefix(prefix: string): void {
    for (const id of this.#entries.keys()) if (hasPrefix(id, prefix)) this.#entries.delete(id);
  }

  /** Nobody knows which tags a value that was not found would have. */
  onRemoveByTag(): void {
    this.#entries.clear();
  }
}
