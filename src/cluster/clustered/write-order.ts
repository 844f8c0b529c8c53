import { KeyMap } from '../../core/key-map';
import type { KeyId } from '../../core/keys';

/**
 * Commands reach Redis in the order of their calls. A write under an expiry policy must first read what it replaces, so
 * later operations on its key wait here until it has ended.
 */
export class WriteOrder {
  /** For each key, the last such write. None of these rejects. */
  readonly #last = new KeyMap<KeyId, Promise<unknown>>();

  get isEmpty(): boolean {
    return this.#last.size === 0;
  }

  /** Runs `operation` at once, unless it has to wait for a write of the key or, without a key, of any. */
  after<T>(id: KeyId | undefined, operation: () => Promise<T>): Promise<T> {
    if (this.#last.size === 0) return operation();
    const earlier = id === undefined ? Promise.all(this.#last.values()) : this.#last.get(id);
    return earlier === undefined ? operation() : earlier.then(operation);
  }

  /** The same, and later operations wait for this one. */
  exclusively<T>(id: KeyId, write: () => Promise<T>): Promise<T> {
    const result = this.after(id, write);
    const forget = (): unknown => this.#last.get(id) === ended && this.#last.delete(id);
    const ended: Promise<unknown> = result.then(forget, forget);
    this.#last.set(id, ended);
    return result;
  }
}
