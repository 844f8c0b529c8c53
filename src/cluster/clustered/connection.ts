import type { Connection, LocalParts } from '../../backend/connection';
import { withoutCaller } from '../../core/async-context';
import type { Element } from '../../core/element';
import type { KeyId } from '../../core/keys';
import type { Log } from '../../core/logger';
import { Channel } from '../redis/channel';
import type { Link } from '../redis/link';
import { MAX_SKEW_MILLIS } from '../redis/script';
import { ChangeListener } from './change-listener';
import { DeadlineUpdates } from './deadline-updates';
import { DroppedWrites } from './dropped-writes';
import { Leases } from './leases';
import { LoadLeases } from './load-leases';
import { NearCache } from './near-cache';
import { Nonstop } from './nonstop';
import { RedisBackend } from './redis-backend';
import { PAGE, RedisEntries } from './redis-entries';
import { RedisLocks } from './redis-locks';
import { RedisReader } from './redis-reader';
import { RedisWriter } from './redis-writer';
import { WriteOrder } from './write-order';

const SHUTDOWN_TIMEOUT_MILLIS = 3000;

/** Builds the parts of a clustered cache's backend, and opens and closes them. */
export class ClusteredConnection implements Connection {
  readonly backends: NonNullable<Connection['backends']>;
  readonly #channel: Channel;
  readonly #nonstop: Nonstop;
  readonly #leases: Leases;
  readonly #near: NearCache;
  readonly #deadlines: DeadlineUpdates;
  readonly #dropped: DroppedWrites;
  readonly #log: Log;

  constructor(link: Link, managerName: string, local: LocalParts) {
    const { configuration, engine, codec, log } = local;
    const {
      consistency,
      coherent,
      localCacheEnabled = true,
      nonstop: whenAway,
    } = configuration.settings.terracotta ?? {};
    const isStrong = (consistency ?? (coherent ? 'strong' : 'eventual')) === 'strong';
    const keepsCopies = !isStrong || whenAway?.timeoutBehavior?.type?.startsWith('localReads') === true;
    const cache = { configuration, lifetimes: local.store.lifetimes, codec, log };

    const channel = (this.#channel = new Channel(link, managerName, cache));
    const nonstop = (this.#nonstop = new Nonstop(channel, configuration.settings));
    const entries = new RedisEntries(channel, nonstop, cache);
    const leases = (this.#leases = new Leases(channel, nonstop, log));
    const near = (this.#near = new NearCache(local, channel, localCacheEnabled && keepsCopies));
    const deadlines = (this.#deadlines = new DeadlineUpdates(entries));
    const dropped = (this.#dropped = new DroppedWrites(nonstop, log));
    const common = { ...local, channel, nonstop, entries, leases, near, order: new WriteOrder() };
    const reader = new RedisReader({ ...common, deadlines });
    const writer = new RedisWriter({ ...common, dropped });
    const listener = new ChangeListener({ ...common, reader });
    const loadLeases = new LoadLeases({ ...common, reader, writer });
    const locks = new RedisLocks(engine.locks, leases, channel, near);
    const parts = { engine, entries, near, reader, writer, loadLeases, locks };
    this.backends = { configured: new RedisBackend(parts, isStrong), strong: new RedisBackend(parts, true) };
    this.#log = log;

    const { lifetimes } = cache;
    let unsentMillis = 0;
    lifetimes.onSetBack = (millis) => {
      if ((unsentMillis += millis) <= MAX_SKEW_MILLIS) return;
      const [step, since] = [unsentMillis, lifetimes.now];
      unsentMillis = 0;
      const rewind = (): Promise<void> => entries.rewind(step, since).finally(() => near.clear());
      withoutCaller(() => queueMicrotask(() => log.guard('Following the clock, which was set back,', rewind)));
    };

    const repair = (): void => dropped.repair((invalidations) => writer.repair(invalidations));
    channel.open({
      onChanges: (notifications, _id, isOwn) => listener.onChanges(notifications, isOwn),
      onGap: () => listener.onGap(),
      onFree: (key) => leases.wake(key),
      onSynced: repair,
      onHeartbeat: () => {
        if (!channel.isSynced) return;
        repair();
        this.#sweep();
      },
    });
  }

  get droppedWrites(): number {
    return this.#dropped.count;
  }

  ready(): Promise<void> {
    return this.#channel.settled();
  }

  setDeadline(id: KeyId, element: Element, deadline: number): void {
    this.#deadlines.send(id, element, deadline);
  }

  /** Frees this process's locks and loads, and lets its last commands through. */
  drain(): Promise<void> | undefined {
    this.#leases.close();
    return this.#nonstop.idle(SHUTDOWN_TIMEOUT_MILLIS);
  }

  close(): void {
    this.#near.close();
    this.#leases.close();
    this.#channel.close();
    if (!this.#dropped.invalidations.isEmpty)
      this.#log.warn('Changes were dropped while Redis was away, so it may keep older values.');
  }

  #sweep(): void {
    this.#channel.run('sweep').then(
      (count) => count === PAGE && this.#channel.isSynced && this.#sweep(),
      () => {},
    );
  }
}
