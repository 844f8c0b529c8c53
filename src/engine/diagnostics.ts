import { channel } from 'node:diagnostics_channel';
import type { CacheConfiguration } from '../config/cache-configuration';
import { UNNAMED_MANAGER } from '../config/effective';
import { type KeyId, keyOf } from '../core/keys';
import type { TracedWork, Tracing } from '../core/tracing';
import type { CallbackQueue } from '../store/callback-queue';

const LOADS = channel('ehcache:load');
const EVICTIONS = channel('ehcache:eviction');

/** Publishes a cache's loads and evictions, and has its work traced. While nobody subscribes, each costs one test. */
export class Diagnostics {
  constructor(
    private readonly configuration: CacheConfiguration,
    private readonly callbacks: CallbackQueue,
    private readonly tracing: Tracing,
  ) {}

  get isTracing(): boolean {
    return this.tracing.runner !== undefined;
  }

  trace<T>(about: TracedWork, work: () => T): T {
    return this.tracing.run({ ...about, cache: this.configuration.settings.name }, work);
  }

  loaded(id: KeyId, durationMillis: number, failure: { error: unknown } | undefined): void {
    if (LOADS.hasSubscribers) LOADS.publish({ ...this.#about(id), durationMillis, ...failure });
  }

  /** A subscriber may use the cache, so this queues a callback. */
  evicted(id: KeyId): void {
    if (EVICTIONS.hasSubscribers) this.#queueEviction(id);
  }

  /** Apart, so that the closure's context is not allocated for every eviction. */
  #queueEviction(id: KeyId): void {
    this.callbacks.add(() => EVICTIONS.publish(this.#about(id)));
  }

  #about(id: KeyId): object {
    const { settings, owner } = this.configuration;
    return { manager: owner?.settings.name ?? UNNAMED_MANAGER, cache: settings.name, key: keyOf(id) };
  }
}
