import type { Backend } from '../backend/backend';
import type { Connection, LocalParts, Sharing } from '../backend/connection';
import { KeyLocks } from '../backend/key-locks';
import { LocalBackend } from '../backend/local-backend';
import type { CacheConfiguration } from '../config/cache-configuration';
import { allOf } from '../core/arguments';
import type { Element } from '../core/element';
import { CacheException, IllegalStateException } from '../core/errors';
import type { KeyId } from '../core/keys';
import type { Log } from '../core/logger';
import type { AttributeExtractor, CopyStrategy, ElementValueComparator, Weigher } from '../core/plug-ins';
import type { Tracing } from '../core/tracing';
import { deepEquality } from '../engine/deep-equality';
import { Evictions } from '../engine/evictions';
import { Diagnostics } from '../engine/diagnostics';
import type { Engine } from '../engine/engine';
import type { ErrorHandling } from '../engine/error-handling';
import { EventPublisher } from '../engine/event-publisher';
import { Expiry } from '../engine/expiry';
import { KeyWatches } from '../engine/key-watches';
import { QUIET } from '../engine/mutation';
import { Counters, Statistics } from '../engine/statistics';
import { layoutOf, storeSettingsOf } from '../engine/store-settings';
import { equalityOf, type ValueEquality } from '../engine/value-comparator';
import { Watchers } from '../engine/watchers';
import { Holds } from '../loading/holds';
import { LoadCoordinator } from '../loading/load-coordinator';
import { BackendTarget } from '../loading/load-target';
import { SingleFlight } from '../loading/single-flight';
import { Searchable } from '../search/searchable';
import { CompoundStore } from '../store/compound-store';
import { Copier } from '../store/copier';
import type { StoreEnvironment, StoreSettings } from '../store/store-options';
import { KeyClaims } from '../transactions/key-claims';
import type { Participant } from '../transactions/participant';
import { finishCommits } from '../transactions/recovery';
import { TransactionalBackend } from '../transactions/transactional-backend';
import type { Transactions } from '../transactions/transactions';
import { WriterCoordinator } from '../writing/writer-coordinator';
import { Loads } from './api/loads';
import { Locks } from './api/locks';
import type { PlugIns } from './api/plug-ins';
import { Queries } from './api/queries';
import { Reads } from './api/reads';
import { Recording } from './api/recording';
import { Snapshots } from './api/snapshots';
import { Storage } from './api/storage';
import { Writes } from './api/writes';
import type { AnyCache } from './async-cache';
import type { RegisteredEventListeners } from './events';
import { ExtensionPoint } from './extension-point';
import type { LoadingContext } from './loading-context';
import type { Parts } from './router';
import type { IntentCarrier } from './write-intent';

/** What the manager made of its options, and of the cache's `class=` attributes. */
export interface Strategies {
  copyStrategy?: CopyStrategy;
  comparator?: ElementValueComparator;
  weigher?: Weigher;
  /** By search attribute. */
  extractors?: Map<string, AttributeExtractor>;
}

/** What a manager gives a cache to run on. */
export interface Resources {
  readonly environment: StoreEnvironment;
  readonly log: Log;
  readonly strategies: Strategies;
  readonly sharing: Sharing;
  readonly tracing: Tracing;
  /** The manager's, and whether this cache takes part in them. */
  readonly transactions: Transactions;
  readonly isTransactional: boolean;
  /** Takes the cache out of its manager, which drains and closes it. Resolves when that is done. */
  readonly remove: () => Promise<unknown>;
}

/** What a cache has before it starts. */
export interface CacheState {
  readonly configuration: CacheConfiguration;
  readonly events: RegisteredEventListeners;
  readonly plugIns: PlugIns;
  readonly intents: IntentCarrier;
  readonly errors: ErrorHandling;
  readonly checkIsRunning: () => unknown;
}

/** A cache that a manager has started. */
export interface StartedCache {
  readonly runtime: CacheRuntime;
  /** The cache as users see it: itself, or what stands for its entries in Redis. */
  readonly front: AnyCache;
  /** After the runtime's `drain`. Returns a promise only if a plug-in has to be waited for. */
  readonly close: () => Promise<unknown> | undefined;
}

/** A cache's operations over one backend. */
export interface Wiring {
  readonly parts: Parts;
  readonly extensionPoint: ExtensionPoint;
}

/** Builds the parts of a running cache, gives each what it needs, and opens and closes them in order. */
export class CacheRuntime {
  readonly local: LocalParts;
  readonly connection: Connection | undefined;
  /** What the methods of the `Cache` go to: the engine, unless the cache is transactional. */
  readonly localBackend: Backend;
  readonly #watches: KeyWatches;
  readonly #writer: WriterCoordinator;
  readonly #statistics: Statistics;
  readonly #equals: ValueEquality;
  readonly #loading: Omit<LoadingContext, 'target' | 'isShared' | 'stale'>;
  #isOpen = false;
  #stopWriter: (() => Promise<unknown> | undefined) | undefined;

  constructor(
    private readonly state: CacheState,
    private readonly resources: Resources,
  ) {
    const { configuration, plugIns, errors } = state;
    const { environment, log, strategies, sharing } = resources;
    const diagnostics = new Diagnostics(configuration, environment.callbacks, resources.tracing);
    const watchers = new Watchers();
    const watches = (this.#watches = new KeyWatches(watchers));
    this.local = this.#buildLocal(diagnostics, watchers);
    this.connection = sharing.connect?.(this.local);

    const { engine, store, copier, counters, publisher } = this.local;
    const { lifetimes } = store;
    this.localBackend = resources.isTransactional ? this.#transactionalBackend(resources.transactions) : engine;
    const backend = this.connection?.backends?.configured ?? this.localBackend;
    const registeredWriter = plugIns.getRegisteredCacheWriter.bind(plugIns);
    const outside = resources.transactions.outside.bind(resources.transactions);
    const common = { configuration, copier, lifetimes, counters, diagnostics, errors, outside };
    const pendingWrites = new WriterCoordinator({ ...common, backend, registeredWriter, publisher, log });
    const singleFlight = new SingleFlight({ cacheName: this.#name, backend, watches, counters, diagnostics, log });
    const holdLocks = new KeyLocks(log, 'Whoever gets a miss from a BlockingCache must put or release the key');
    this.#writer = pendingWrites;
    this.#statistics = new Statistics(this.#name, counters, store, () => pendingWrites.queueLength);
    this.#equals = equalityOf(strategies.comparator ?? deepEquality(environment.codec, log));
    this.#loading = {
      coordinator: new LoadCoordinator({
        ...common,
        singleFlight,
        pendingWrites,
        backend,
        log,
        cacheSize: () => store.table.size,
      }),
      singleFlight,
      holds: new Holds(holdLocks, backend, singleFlight, copier),
      pendingWrites,
      intents: state.intents,
      errors,
      lifetimes,
      log,
      registeredLoaders: () => plugIns.getRegisteredCacheLoaders(),
    };
  }

  /** Loads, locks and the writer are the cache's, whichever of its backends is read. */
  wire(backend: Backend): Wiring {
    const { local, connection } = this;
    const { configuration, engine, store, codec, log } = local;
    const [statistics, equals] = [this.#statistics, this.#equals];
    const localEngine = (feature: string): Engine => {
      if (!backend.isShared) return engine;
      throw new CacheException(`The cache "${this.#name}" is clustered, so it has no ${feature}.`);
    };
    const target = new BackendTarget(backend, this.state.errors);
    const loads = new Loads({ ...this.#loading, target, isShared: backend.isShared, stale: backend.stale });
    const isReplicated = this.resources.sharing.mode === 'replicated';
    const writes = new Writes(backend, this.#writer, this.#loading.intents, equals, isReplicated);
    const parts = {
      reads: new Reads(backend, store.lifetimes, equals),
      writes,
      loads,
      locks: new Locks(this.#name, (connection?.backends?.configured ?? engine).locks),
      storage: new Storage(backend, store, connection, configuration, log),
      snapshots: new Snapshots(() => localEngine('snapshots'), backend, store, codec, log),
      queries: new Queries(this.#searchable.bind(this), () => localEngine('search')),
      statistics,
      recording: new Recording(engine, log),
    };
    const [watches, storeSettings] = [this.#watches, this.#storeSettings.bind(this)];
    const sources = { local, backend, connection, watches, statistics, writes, equals, storeSettings };
    return { parts, extensionPoint: new ExtensionPoint(loads, sources) };
  }

  /** Makes the cache follow its configuration. The first call opens its store. */
  configure(): void {
    const { configuration, engine, store, log } = this.local;
    const policy = configuration.getExpiryPolicy();
    const setDeadline = (id: KeyId, element: Element, deadline: number): void => {
      engine.setDeadline(id, element, deadline);
      this.connection?.setDeadline?.(id, element, deadline);
    };
    engine.expiry = policy === null ? undefined : new Expiry(policy, store.lifetimes, setDeadline, log);
    this.resources.transactions.outside(() => store.configure(this.#storeSettings()));
    if (!this.#isOpen && store.persistent !== undefined)
      finishCommits(this.local, this.resources.environment.directory);
    this.#isOpen = true;
    this.connection?.onConfigured?.();
    this.resources.transactions.outside(() => store.callbacks.deliver());
  }

  /** Calls each plug-in's `init`, and then `bootstrap`. Returns a promise, which never rejects, if any of them did. */
  startPlugIns(bootstrap: (() => unknown) | undefined): PromiseLike<unknown> | undefined {
    const { plugIns, errors } = this.state;
    const fail = (error: unknown): void => {
      this.local.counters.loads++;
      this.local.counters.loadFailures++;
      errors.reportLoadFailure('The bootstrap loader', null, error);
    };
    const fill = (): PromiseLike<unknown> | undefined =>
      bootstrap === undefined || errors.isStopping ? undefined : (async () => await bootstrap())().catch(fail);
    plugIns.start();
    return plugIns.started()?.then(fill) ?? fill();
  }

  /** Returns a promise only while plug-ins are starting, or there is a connection. */
  ready(): Promise<unknown> | undefined {
    return allOf([this.state.plugIns.started(), this.connection?.ready()]);
  }

  get isStopping(): boolean {
    return this.state.errors.isStopping;
  }

  /** Stops extensions, loaders and new calls of the writer. Returns a promise only if there is work left. */
  drain(): Promise<void> | undefined {
    this.local.store.callbacks.deliverNow();
    this.state.errors.isStopping = true;
    this.#stopWriter ??= this.state.plugIns.stop();
    const drainConnection = (): Promise<void> | undefined => this.connection?.drain();
    const drainWriter = (): Promise<void> | undefined =>
      this.#writer.isIdle ? drainConnection() : this.#writer.drain().then(drainConnection);
    return (
      (this.resources.isTransactional ? this.resources.transactions.drain() : undefined)?.then(drainWriter) ??
      drainWriter()
    );
  }

  /** After `drain`. Returns a promise only if a plug-in has to be waited for. */
  close(onClosed: () => void): Promise<unknown> | undefined {
    const { engine, store, watchers } = this.local;
    const plugInsStopped = this.#stopWriter?.();
    this.connection?.close();
    onClosed();
    const error = new IllegalStateException(`The cache "${this.#name}" was shut down.`);
    this.#loading.holds.locks.close(error);
    engine.locks.close(error);
    this.#loading.singleFlight.close(error);
    this.#loading.coordinator.batcher.close();
    watchers.onRemoveAll(QUIET);
    engine.recorder?.stop();
    this.state.events.dispose();
    store.close();
    store.callbacks.deliver();
    return plugInsStopped;
  }

  get #name(): string {
    return this.state.configuration.getName()!;
  }

  #buildLocal(diagnostics: Diagnostics, watchers: Watchers): LocalParts {
    const { configuration, events } = this.state;
    const { environment, log, strategies, sharing } = this.resources;
    const { codec } = environment;
    const counters = new Counters();
    const evictions = new Evictions(counters, diagnostics, watchers);
    const onEviction = (cause: 'expired' | 'evicted', slot: number): void => {
      evictions.record(cause, store.table.ids[slot]!);
      publisher.removing(cause, slot);
    };
    // The store of a clustered cache has only copies, whose leaving is no event.
    const observer = sharing.mode === 'clustered' ? () => {} : onEviction;
    const store = new CompoundStore(layoutOf(configuration), environment, log, observer);
    const copier = new Copier(
      configuration.isCopyOnRead(),
      configuration.isCopyOnWrite(),
      codec,
      strategies.copyStrategy,
    );
    const publisher = new EventPublisher(events.subscriptions, store, copier);
    const parts = { store, copier, counters, publisher, watchers };
    const locks = new KeyLocks(log, 'Release every lock, or raise maxLockMillis');
    return {
      ...parts,
      engine: new LocalBackend(parts, this.#watches, locks),
      evictions,
      diagnostics,
      configuration,
      codec,
      log,
    };
  }

  #transactionalBackend(transactions: Transactions): Backend {
    const participant: Participant = {
      ...this.local,
      name: this.#name,
      watches: this.#watches,
      claims: new KeyClaims(this.#name),
      isStopping: () => this.isStopping,
      writeThroughOf: (id) => this.#writer.writeThroughOf(id),
      outside: (work) => transactions.outside(work),
    };
    transactions.enable();
    return new TransactionalBackend(participant, transactions);
  }

  #storeSettings(): StoreSettings {
    const { environment, strategies, sharing } = this.resources;
    const settings = storeSettingsOf(this.state.configuration, environment.pools, strategies.weigher);
    // Only Redis can tell whether a stale copy has been removed since.
    return sharing.mode === 'clustered' ? { ...settings, staleMillis: 0 } : settings;
  }

  #searchable(): Searchable {
    const { configuration, engine } = this.local;
    const { transactions } = this.resources;
    this.state.checkIsRunning();
    function* liveEntries(): Generator<Element> {
      for (const id of engine.keys(false)) {
        const element = transactions.outside(() => engine.get(id, true));
        if (element !== null) yield element;
      }
    }
    return new Searchable(configuration, liveEntries, this.resources.strategies.extractors);
  }
}
