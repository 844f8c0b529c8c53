import type { Element } from '../core/element';
import type { KeyId } from '../core/keys';
import type { CompoundStore } from '../store/compound-store';
import type { Copier } from '../store/copier';

/** The expired entries that an engine keeps for loads that fail. No other operation finds them. */
export class LocalStaleCopies {
  /** During `reveal`: the keys whose stale copies have been read. */
  revealed: KeyId[] | undefined;

  /** `onDrop` hears of a copy that has turned out to be out of date. */
  constructor(
    private readonly store: CompoundStore,
    private readonly copier: Copier,
    private readonly onDrop: (id: KeyId) => void,
  ) {}

  get areKept(): boolean {
    return this.store.lifetimes.staleMillis !== 0;
  }

  get(id: KeyId): Element | null {
    const { store } = this;
    const stored = store.getStale(id);
    if (stored !== null) this.revealed?.push(id);
    store.callbacks.deliver();
    return stored && this.copier.forCaller(stored);
  }

  /** Such a key takes no write: a decorator that renews what it reads would bring the copy back to life. */
  isRevealed(id: KeyId): boolean {
    return this.revealed !== undefined && this.revealed.includes(id);
  }

  /** A live entry stays. */
  drop(id: KeyId): void {
    const { store } = this;
    if (!this.areKept) return;
    store.findLive(id);
    const slot = store.table.find(id);
    store.callbacks.hold(() => {
      if (!store.lifetimes.isStale(slot)) return;
      this.onDrop(id);
      store.remove(slot);
      store.persistent?.commit();
    });
  }

  dropAll(): void {
    const { table, lifetimes } = this.store;
    if (lifetimes.staleCount === 0) return;
    for (const id of table.keys()) if (lifetimes.isStale(table.find(id))) this.drop(id);
  }

  /**
   * Lets the reads of `read` find stale copies too, and count nothing. It is the only way to a copy through a user's decorator,
   * which may change keys and values. Returns the keys of the copies that were found.
   */
  reveal(read: () => void): KeyId[] {
    const [outer, revealed] = [this.revealed, [] as KeyId[]];
    // Listeners must not see them.
    this.store.callbacks.hold(() => {
      this.revealed = revealed;
      try {
        read();
      } finally {
        this.revealed = outer;
      }
    });
    return revealed;
  }
}
