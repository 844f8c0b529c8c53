import type { Backend } from '../../backend/backend';
import type { Connection } from '../../backend/connection';
import type { CacheConfiguration } from '../../config/cache-configuration';
import { idOf } from '../../core/keys';
import type { Log } from '../../core/logger';
import type { MaybePromise } from '../../core/maybe-promise';
import { QUIET } from '../../engine/mutation';
import { isPinned, type TierName, tiersOf } from '../../config/tiers';
import type { CompoundStore } from '../../store/compound-store';
import { heapBytesOf } from '../../store/heap-size';

/** The operations that are about where entries are kept. The tiers of a clustered cache hold its near copies. */
export class Storage {
  constructor(
    private readonly backend: Backend,
    private readonly store: CompoundStore,
    private readonly connection: Connection | undefined,
    private readonly configuration: CacheConfiguration,
    private readonly log: Log,
  ) {}

  isElementInMemory(key: unknown): boolean {
    return this.#isOn('heap', key);
  }

  isElementOffHeap(key: unknown): boolean {
    return this.#isOn('offHeap', key);
  }

  isElementOnDisk(key: unknown): boolean {
    return this.#isOn('disk', key);
  }

  getMemoryStoreSize(): number {
    return this.store.heap.entries;
  }

  getOffHeapStoreSize(): number {
    return this.store.offHeap?.entries ?? 0;
  }

  getDiskStoreSize(): number {
    return this.store.disk?.entries ?? 0;
  }

  calculateInMemorySize(): number {
    return heapBytesOf(this.store);
  }

  calculateOffHeapSize(): number {
    return this.store.offHeap?.bytes ?? 0;
  }

  calculateOnDiskSize(): number {
    return this.store.disk?.bytes ?? 0;
  }

  recalculateSize(key: unknown): void {
    this.store.reweigh(idOf(key));
    this.store.callbacks.deliver();
  }

  evictExpiredElements(): MaybePromise<void> {
    return this.backend.evictExpired();
  }

  flush(): void {
    const { backend, store, configuration } = this;
    const clearOnFlush = configuration.isClearOnFlush();
    if (backend.isShared) {
      // Redis has every write already.
      if (clearOnFlush) store.clear();
    } else if (tiersOf(configuration).length > 1) store.flush(clearOnFlush && !isPinned(configuration, 'heap'));
    else if (clearOnFlush) {
      const remedy = 'Set clearOnFlush="false" to keep the entries, or call removeAll() if that is what is meant';
      this.log.warnOnce('flush', `flush() empties a cache that has only the heap. ${remedy}.`);
      void backend.removeAll(QUIET);
    }
    store.callbacks.deliver();
  }

  async replicated(): Promise<void> {
    await this.connection?.replicated?.();
  }

  /** A value may be on several tiers. */
  #isOn(tier: TierName, key: unknown): boolean {
    const { store } = this;
    const slot = store.table.find(idOf(key));
    if (store.lifetimes.isStale(slot)) return false;
    return tier === 'heap' ? store.table.values[slot] !== undefined : (store[tier]?.log.has(slot) ?? false);
  }
}
