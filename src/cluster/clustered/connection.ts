import type { Connection, LocalParts } from '../../backend/connection';
import { withoutCaller } from '../../core/async-context';
import { inMicrotask, keepingAlive } from '../../core/clock';
import type { Element } from '../../core/element';
import type { KeyId } from '../../core/keys';
import type { Log } from '../../core/logger';
import type { Link } from '../redis/link';
import { Ids, nameInKeys } from '../redis/messages';
import { LayoutSwitch } from '../upgrade/layout-switch';
import { Upgrade } from '../upgrade/upgrade';
import { ChangeListener } from './change-listener';
import { DeadlineUpdates } from './deadline-updates';
import { DroppedWrites } from './dropped-writes';
import { Leases } from './leases';
import { LoadLeases } from './load-leases';
import { NearCache } from './near-cache';
import { Nonstop } from './nonstop';
import { RedisBackend } from './redis-backend';
import { RedisLocks } from './redis-locks';
import { RedisReader } from './redis-reader';
import { RedisStaleCopies } from './redis-stale-copies';
import { RedisWriter } from './redis-writer';
import { traced } from './traced-layout';
import { WriteOrder } from './write-order';

const SHUTDOWN_TIMEOUT_MILLIS = 3000;

/** Builds the parts of a clustered cache's backend, and opens and closes them. */
export class ClusteredConnection implements Connection {
  readonly backends: NonNullable<Connection['backends']>;
  readonly #upgrade: Upgrade;
  readonly #nonstop: Nonstop;
  readonly #leases: Leases;
  readonly #near: NearCache;
  readonly #deadlines: DeadlineUpdates;
  readonly #dropped: DroppedWrites;
  readonly #log: Log;

  constructor(link: Link, managerName: string, local: LocalParts) {
    const { configuration, engine, codec, log, publisher } = local;
    const { lifetimes } = local.store;
    const {
      consistency,
      coherent,
      localCacheEnabled = true,
      nonstop: whenAway,
    } = configuration.settings.terracotta ?? {};
    const isStrong = (consistency ?? (coherent ? 'strong' : 'eventual')) === 'strong';
    const keepsCopies = !isStrong || whenAway?.timeoutBehavior?.type?.startsWith('localReads') === true;

    const [name, ids] = [nameInKeys(managerName, configuration.getName()!), new Ids()];
    const nonstop = (this.#nonstop = new Nonstop(configuration.settings));
    const isListening = (): boolean => publisher.subscriptions.of('expired').length > 0;
    const cache = { link, name, ids, nonstop, configuration, lifetimes, codec, log, isListening };
    const upgrade = (this.#upgrade = new Upgrade(cache, {
      onChanges: (changes, isOwn) => listener.onChanges(changes, isOwn),
      onGap: (isAffected) => listener.onGap(isAffected),
      onSettingsChanged: () => near.clear(),
      onSubscriptionRefused: (reason) => {
        const consequence = 'Until it is granted, there are no near copies, and no events from other processes';
        log.warnOnce('subscription', `Its subscription was not granted. ${reason} ${consequence}.`);
      },
      onStateChange: () => repair(),
      onHeartbeat: () => repair(),
    }));
    const layoutSwitch = new LayoutSwitch(upgrade);
    const layout = traced(layoutSwitch, local.diagnostics);
    const leases = (this.#leases = new Leases(layout, ids, log));
    const near = (this.#near = new NearCache(local, layout, localCacheEnabled && keepsCopies));
    const deadlines = (this.#deadlines = new DeadlineUpdates(layout));
    const dropped = (this.#dropped = new DroppedWrites(nonstop, log));
    const common = { ...local, layout, ids, nonstop, leases, near, order: new WriteOrder() };
    const reader = new RedisReader({ ...common, deadlines });
    const stale = new RedisStaleCopies({ ...common, reader, dropped });
    const writer = new RedisWriter({ ...common, reader, dropped, stale });
    const listener = new ChangeListener({ ...common, reader });
    const loadLeases = new LoadLeases({ ...common, reader, writer });
    const locks = new RedisLocks(engine.locks, leases, layout, near);
    const parts = { engine, layout, near, reader, writer, loadLeases, locks, stale };
    const repair = (): void =>
      dropped.repair(upgrade, (invalidations) => layoutSwitch.ahead(() => writer.repair(invalidations)));
    this.backends = { configured: new RedisBackend(parts, isStrong), strong: new RedisBackend(parts, true) };
    this.#log = log;
    // The copies' times have moved, and those in Redis have not.
    lifetimes.onSetBack = () => withoutCaller(() => inMicrotask(() => near.clear()));
    upgrade.open();
  }

  get droppedWrites(): number {
    return this.#dropped.count;
  }

  ready(): Promise<void> {
    return this.#upgrade.settled();
  }

  onConfigured(): void {
    this.#upgrade.onConfigured();
  }

  async replicated(): Promise<void> {
    await this.ready();
    await keepingAlive(this.#upgrade.buckets.settingsSent());
  }

  setDeadline(id: KeyId, element: Element, deadline: number): void {
    this.#deadlines.send(id, element, deadline);
  }

  /** Frees this process's locks and loads, and lets its last commands through. */
  drain(): Promise<void> | undefined {
    this.#near.drain();
    this.#leases.close();
    return this.#nonstop.idle(SHUTDOWN_TIMEOUT_MILLIS);
  }

  close(): void {
    this.#near.close();
    this.#leases.close();
    this.#upgrade.close();
    this.#nonstop.close();
    if (!this.#dropped.invalidations.isEmpty)
      this.#log.warn('Changes were dropped while Redis was away, so it may keep older values.');
  }
}
