import type { Backend } from '../backend/backend';
import type { Connection, LocalParts } from '../backend/connection';
import type { Element } from '../core/element';
import { idOf } from '../core/keys';
import type { Loader } from '../core/plug-ins';
import { KeyWatch, type KeyWatches } from '../engine/key-watches';
import type { Statistics } from '../engine/statistics';
import type { ValueEquality } from '../engine/value-comparator';
import { batchingItself } from '../loading/batcher';
import { LoadKey } from '../loading/load-key';
import { NO_OPTIONS } from '../loading/load-options';
import { hasLoadAll } from '../loading/loader-chain';
import type { StoreSettings } from '../store/store-options';
import type { Loads } from './api/loads';
import type { Writes } from './api/writes';
import type { CacheHooks, CacheMonitor, LoadingHooks, TierLimit, UpdatingHooks } from './hooks';

export interface HookSources {
  readonly local: LocalParts;
  readonly backend: Backend;
  readonly connection: Connection | undefined;
  readonly watches: KeyWatches;
  readonly statistics: Statistics;
  readonly writes: Writes;
  readonly equals: ValueEquality;
  readonly storeSettings: () => StoreSettings;
}

/** `loads` are those of the cache or decorator that the hooks are for. */
export function wireHooks(sources: HookSources, loads: Loads): CacheHooks {
  const { copier, codec, log } = sources.local;
  return {
    log,
    monitor: monitorOf(sources, loads),
    values: {
      copy: (value) => copier.copy(value),
      isolate: (value) => copier.isolate(value),
      equals: sources.equals,
      registerClass: (type) => codec.classes.addIfPossible(type),
    },
    loading: loadingHooksOf(sources, loads),
    updating: updatingHooksOf(sources, loads),
  };
}

function monitorOf({ backend, connection, statistics, storeSettings }: HookSources, { context }: Loads): CacheMonitor {
  return {
    isClustered: backend.isShared,
    usesRedis: connection !== undefined,
    isStopping: () => context.errors.isStopping,
    totals: () => statistics.totals(),
    limits: () => limitsIn(storeSettings()),
    droppedWrites: () => connection?.droppedWrites ?? 0,
    now: () => context.lifetimes.tick(),
  };
}

function limitsIn(storeSettings: StoreSettings): TierLimit[] {
  return (['heap', 'offHeap', 'disk'] as const).flatMap((tier) => {
    if (storeSettings[tier] === undefined) return [];
    const { entries, bytes } = storeSettings[tier];
    const isPooled = typeof bytes !== 'number';
    const isWeighed = tier !== 'heap' || storeSettings.weighing !== undefined;
    return { tier, entries, bytes: isPooled ? bytes.limit : bytes, isPooled, isWeighed };
  });
}

function loadingHooksOf({ backend, watches }: HookSources, loads: Loads): LoadingHooks {
  const { target, coordinator, pendingWrites, intents, log } = loads.context;
  return {
    watch(key) {
      const watch = watches.start(new KeyWatch(idOf(key)));
      return Object.assign(watch, { stop: () => watches.stop(watch) });
    },
    isWritingThrough: (key) => pendingWrites.isWritingThrough(idOf(key)),
    queuedWrite: (key) => pendingWrites.queuedFor(idOf(key)),
    asLoad: (call) => intents.carry({ cause: 'load' }, call),
    async getOrLoad(key, loader, options, hasMissed) {
      if (!hasMissed) return loads.getOrLoad(key, loader, options);
      return (await coordinator.load({ target, loaders: [loader], options: options ?? NO_OPTIONS }, new LoadKey(key)))
        ?.value;
    },
    async loadInBatch(key, context, options, loader) {
      const loaders = [loader as Loader<unknown, unknown>, ...loads.context.registeredLoaders()].filter(hasLoadAll);
      if (loaders.length > 0) return coordinator.batcher.add(loaders.slice(0, 1), key, context, options);
      const remedy = 'Register a loader that has loadAll with the cache';
      return log.warnOnce(
        'batch',
        `batch has no effect on a cached method, since there is no loadAll to call. ${remedy}.`,
      );
    },
    batchingItself,
    staleCopies() {
      const { fallback } = coordinator;
      if (fallback === undefined || backend.isShared) return undefined;
      return {
        duringBackoff: (key) => (fallback.duringBackoff(target, new LoadKey(key)) as Element | null)?.value,
        afterError: (key, error) => fallback.afterError(target, new LoadKey(key), error)?.value,
      };
    },
    dropStale: (key) => (backend.stale.areKept ? target.dropStale(new LoadKey(key)) : undefined),
    dropAllStale: () => (backend.stale.areKept ? backend.stale.dropAll() : undefined),
    reloadAll: (keys, loader) =>
      Promise.all(
        coordinator.loadEach(
          { target, loaders: [loader], options: NO_OPTIONS, isReload: true },
          keys.map((key) => new LoadKey(key)),
        ),
      ),
    voidLoads: () => backend.revokeLeases(),
  };
}

function updatingHooksOf({ local, backend, writes }: HookSources, { context }: Loads): UpdatingHooks {
  const { subscriptions } = local.publisher;
  return {
    checkIsAtomic: () => writes.checkIsAtomic(),
    isLocked: (key) => backend.locks.holder(idOf(key)) !== undefined,
    observe: (key) => backend.observe!(idOf(key)),
    withWriter: (options, call) => context.intents.carry(options, call),
    subscribe(event, scope, call) {
      subscriptions.wantsOldValues ||= event === 'updated';
      subscriptions.add(event, { owner: call, scope, call });
    },
  };
}
