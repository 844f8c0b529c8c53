import type { CacheControls, Ehcache, OwningManager } from '../cache/ehcache';
import type { CacheEvent, ElementEvent, RegisteredEventListeners } from '../cache/events';
import type { KeyRecording, RecordKeysOptions } from '../engine/key-recorder';
import { checkIsLocalCache } from '../cache/operations-registry';
import type { CacheConfiguration } from '../config/cache-configuration';
import { show } from '../core/arguments';
import type { Element } from '../core/element';
import { IllegalArgumentException } from '../core/errors';
import type { EvictionPolicy } from '../core/plug-ins';
import type { CacheStatistics } from '../core/statistics';
import type { Status } from '../core/status';

/** The part that all decorators share: name, settings, figures and events are those of the cache beneath. */
export abstract class DelegatingControls<K, V> implements CacheControls<K, V> {
  readonly #name: string | undefined;

  /** `name` is a name of its own, for `manager.addDecoratedCache`. */
  constructor(
    protected readonly underlyingCache: Ehcache<K, V>,
    name?: string,
  ) {
    checkIsLocalCache(underlyingCache);
    if (name !== undefined && (typeof name !== 'string' || name === '')) {
      throw new IllegalArgumentException(`A decorator's name must be a string that is not empty; got ${show(name)}.`);
    }
    this.#name = name;
  }

  getName(): string {
    return this.#name ?? this.underlyingCache.getName();
  }

  getStatus(): Status {
    return this.underlyingCache.getStatus();
  }

  getCacheManager(): OwningManager | null {
    return this.underlyingCache.getCacheManager();
  }

  getCacheConfiguration(): CacheConfiguration {
    return this.underlyingCache.getCacheConfiguration();
  }

  getMemoryStoreEvictionPolicy(): string {
    return this.underlyingCache.getMemoryStoreEvictionPolicy();
  }

  setMemoryStoreEvictionPolicy(policy: string | EvictionPolicy<K>): void {
    this.underlyingCache.setMemoryStoreEvictionPolicy(policy);
  }

  getStatistics(): CacheStatistics {
    return this.underlyingCache.getStatistics();
  }

  clearStatistics(): void {
    this.underlyingCache.clearStatistics();
  }

  recordKeys(path: string | URL, options?: RecordKeysOptions): KeyRecording {
    return this.underlyingCache.recordKeys(path, options);
  }

  getCacheEventNotificationService(): RegisteredEventListeners<K, V> {
    return this.underlyingCache.getCacheEventNotificationService();
  }

  on(event: Exclude<ElementEvent, 'removed'>, handler: (element: Element<K, V>) => unknown): this;
  on(event: ElementEvent, handler: (element: Element<K, V | null>) => unknown): this;
  on(event: 'removeAll', handler: () => unknown): this;
  on(event: CacheEvent, handler: (element: Element<K, V>) => unknown): this {
    this.underlyingCache.on(event as 'put', handler);
    return this;
  }

  off(event: CacheEvent, handler: (element: Element<K, V>) => unknown): this {
    this.underlyingCache.off(event, handler);
    return this;
  }

  setDisabled(disabled: boolean): void {
    this.underlyingCache.setDisabled(disabled);
  }

  isDisabled(): boolean {
    return this.underlyingCache.isDisabled();
  }

  disableDynamicFeatures(): void {
    this.underlyingCache.disableDynamicFeatures();
  }
}
