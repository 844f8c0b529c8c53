import type { Connection, LocalParts } from '../../backend/connection';
import { withoutCaller } from '../../core/async-context';
import { areAllTimersBeingRun } from '../../core/fake-timers';
import { inMicrotask, keepAliveFor } from '../../core/clock';
import { IllegalStateException, NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import type { Replaced, Replication } from '../../engine/engine';
import { type Change, mutationOf, REMOTE } from '../../engine/mutation';
import type { Link } from '../redis/link';
import { type Notification, notification, idIn, Ids, Kind, nameInKeys, SENDER_LENGTH, textOf } from '../redis/messages';
import { applyBulkRemoval, bulkRemovalsIn } from './bulk-removals';
import { Channel, type ChannelHandler } from './channel';
import { copyOf, entryIn, REPLICATED } from './copies';
import { type Intent, Outbox } from './outbox';
import { PeerBootstrap } from './peer-bootstrap';
import { PrefixBridge } from './prefix-bridge';

/** The properties of a replicator's factory, with their defaults. */
export const REPLICATION_DEFAULTS = {
  replicatePuts: true,
  replicatePutsViaCopy: true,
  replicateUpdates: true,
  replicateUpdatesViaCopy: true,
  replicateRemovals: true,
  replicateAsynchronously: true,
  asynchronousReplicationIntervalMillis: 1000,
  asynchronousReplicationMaximumBatchSize: 1000,
};
export type ReplicationSettings = typeof REPLICATION_DEFAULTS;

const MAX_MESSAGE_BYTES = 512 * 1024;
const REPLICATED_TIMEOUT_MILLIS = 10_000;
const SHUTDOWN_TIMEOUT_MILLIS = 3000;
/** A short break is bridged: if nothing was missed, nothing is lost. */
const BEATS_BEFORE_EMPTYING = 4;

/**
 * Sends a local cache's changes to the other processes, and applies theirs.
 *
 * Redis puts all changes in one order, and the last for a key wins. A change of ours counts as made only when it has come
 * back. Until then any other that arrives for the key is earlier in that order, so it is not applied. One exception: a
 * removal may be news that our value is out of date, so then ours is given up everywhere.
 */
export class Replicator implements Replication, ChannelHandler, Connection {
  readonly #bootstrap: PeerBootstrap;
  readonly #channel: Channel;
  readonly #opener: PrefixBridge;
  #unsent = new Outbox();
  /** One message is under way at a time. */
  #sent: { readonly id: string; readonly changes: Outbox } | undefined;
  /** Holds the process open while there is something to send, unless Redis is down. */
  #timer: NodeJS.Timeout | undefined;
  #isDue = false;
  /** Changes are counted, so that a caller of `replicated` does not wait for later ones. */
  #changeCount = 0;
  #batch: { readonly changes: Outbox; readonly upTo: number } | undefined;
  readonly #waiters = new Map<(error?: Error) => void, number>();
  #heartbeatsUnsynced = 0;
  #wasDisconnected = false;
  readonly #startedAt: number;

  constructor(
    link: Link,
    managerName: string,
    private readonly local: LocalParts,
    private readonly settings: ReplicationSettings,
  ) {
    this.#startedAt = local.store.lifetimes.tick();
    this.#channel = new Channel(link, nameInKeys(managerName, local.configuration.getName()!), new Ids(), local.log);
    this.#bootstrap = new PeerBootstrap(this.#channel, local, (id) => this.#intentFor(id) !== undefined);
    local.engine.replication = this;
    this.#opener = new PrefixBridge(link, this.#channel, this, () => this.#queue(() => this.#unsent.clear()));
  }

  bootstrap(): Promise<void> {
    return this.#bootstrap.fill();
  }

  onWrite(id: KeyId, replaced: Replaced, { cause }: Change): void {
    const { settings } = this;
    // The others have that copy too, and must hear that it is out of date even if they hear of no new keys.
    const isUpdate = replaced === 'entry' || (replaced === 'stale copy' && cause !== 'load' && !settings.replicatePuts);
    if (!(isUpdate ? settings.replicateUpdates : settings.replicatePuts)) return;
    const isCopied = isUpdate ? settings.replicateUpdatesViaCopy : settings.replicatePutsViaCopy;
    const copy = cause === 'load' && this.#intentFor(id) === undefined ? 'fill' : 'copy';
    this.#queue(() => this.#unsent.keys.set(id, isCopied ? copy : 'invalidate'));
  }

  onRemove(id: KeyId): void {
    if (this.settings.replicateRemovals) this.#queue(() => this.#unsent.keys.set(id, 'invalidate'));
  }

  onRemoveByTag(tag: string): void {
    if (this.settings.replicateRemovals) this.#queue(() => this.#unsent.tags.add(tag));
  }

  onRemoveByPrefix(prefix: string): void {
    if (this.settings.replicateRemovals) this.#queue(() => this.#unsent.prefixes.add(prefix));
  }

  /** After a change that the others have yet to hear of, what they have is too old even for a stale copy. */
  onExpire(id: KeyId): void {
    const intent = (this.#intentFor(id) ?? 'expire') === 'expire' ? 'expire' : 'invalidate';
    if (this.settings.replicateRemovals) this.#queue(() => this.#unsent.keys.set(id, intent));
  }

  onExpireByTag(tag: string): void {
    if (this.settings.replicateRemovals) this.#queue(() => this.#unsent.expiredTags.add(tag));
  }

  onRemoveAll(): void {
    if (this.settings.replicateRemovals) this.#queue(() => this.#unsent.clear());
  }

  ready(): Promise<void> {
    return this.#channel.settled();
  }

  replicated(timeoutMillis = REPLICATED_TIMEOUT_MILLIS): Promise<void> {
    if (this.#outboxes.every(({ isEmpty }) => isEmpty)) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const end = (error?: Error): void => {
        this.#waiters.delete(end);
        clearTimeout(timer);
        if (error === undefined) resolve();
        else reject(error);
      };
      const message = `Redis has not taken the changes after ${timeoutMillis} ms. They are still queued.`;
      const timer = keepAliveFor(timeoutMillis, () => end(new NonStopCacheException(message)));
      this.#waiters.set(end, this.#changeCount);
      withoutCaller(() => this.#sendNow());
    });
  }

  drain(): Promise<void> | undefined {
    if (this.#outboxes.every(({ isEmpty }) => isEmpty)) return undefined;
    return this.replicated(SHUTDOWN_TIMEOUT_MILLIS).catch(() =>
      this.local.log.warn('Its last changes did not reach Redis, so other processes may keep older values.'),
    );
  }

  close(): void {
    this.#opener.close();
    this.#channel.close();
    this.#bootstrap.abandon();
    clearInterval(this.#timer);
    for (const end of [...this.#waiters.keys()]) end(new IllegalStateException('The cache was shut down.'));
  }

  onChanges(changes: Notification[], id: string, isOwn: boolean): void {
    if (!isOwn) for (const each of changes) this.#apply(each, id.slice(0, SENDER_LENGTH));
    else if (id === this.#sent?.id) {
      this.#sent = undefined;
      this.#send();
    }
  }

  onDirectMessage(changes: Notification[]): void {
    this.#bootstrap.onDirectMessage(changes);
  }

  onGap(): void {
    const { local } = this;
    if (local.store.table.size > 0) local.log.warn('It may have missed changes of other processes, so it is emptied.');
    local.engine.removeAll(REMOTE);
  }

  /** What was stored or begun to be loaded before then may be stale. Entries from an earlier run are left, as ever. */
  onLateStart(): void {
    const { local } = this;
    const { table, lifetimes } = local.store;
    const early = table.keys().filter((id) => lifetimes.created(table.find(id)) >= this.#startedAt);
    if (early.length > 0)
      local.log.warn('It changed elsewhere before Redis was connected, so early entries are dropped. Await ready().');
    local.engine.revokeLeases();
    local.engine.removeEach(early, REMOTE);
  }

  onSynced(): void {
    if (this.#wasDisconnected) for (const outbox of this.#outboxes) outbox.downgradeCopies();
    this.#wasDisconnected = false;
    this.#heartbeatsUnsynced = 0;
    this.#timer?.ref();
    this.#send();
  }

  onUnsynced(): void {
    this.#wasDisconnected = true;
    if (this.#sent !== undefined) this.#batch!.changes.requeue(this.#sent.changes);
    this.#sent = undefined;
  }

  onHeartbeat(): void {
    if (this.#channel.isSynced) return;
    const { isDown } = this.#channel;
    this.#wasDisconnected ||= isDown;
    if (!this.#wasDisconnected || ++this.#heartbeatsUnsynced < BEATS_BEFORE_EMPTYING) return;
    if (this.#heartbeatsUnsynced === BEATS_BEFORE_EMPTYING)
      this.local.log.guard('Emptying the cache', () => this.onGap());
    if (!isDown || this.#timer?.hasRef() !== true) return;
    this.#timer.unref();
    const consequence = 'If this process ends first, others may keep older values';
    this.local.log.warnOnce('unsent', `Changes are waiting for Redis. ${consequence}.`);
  }

  /** The newest first. */
  get #outboxes(): Outbox[] {
    return [this.#unsent, this.#batch?.changes, this.#sent?.changes].filter((each) => each !== undefined);
  }

  #intentFor(id: KeyId): Intent | undefined {
    return this.#outboxes.find(({ keys }) => keys.has(id))?.keys.get(id);
  }

  #queue(add: () => void): void {
    add();
    this.#changeCount++;
    if (this.#unsent.collapseIfFull()) {
      this.local.log.warnOnce('overflow', 'Too many changes wait for Redis, so other processes will empty the cache.');
    }
    const { replicateAsynchronously, asynchronousReplicationIntervalMillis: interval } = this.settings;
    const isUrgent =
      !replicateAsynchronously || this.#unsent.keys.size >= this.settings.asynchronousReplicationMaximumBatchSize;
    this.#timer ??= withoutCaller(() =>
      setInterval(() => this.#onInterval(), Math.min(Math.max(interval, 1), 2 ** 31 - 1)),
    );
    if (!isUrgent || this.#isDue) return;
    this.#isDue = true;
    // The store is in the middle of the change.
    withoutCaller(() => inMicrotask(() => this.#send()));
  }

  #onInterval(): void {
    if (areAllTimersBeingRun(this.#timer!)) this.#timer = void clearInterval(this.#timer);
    this.#sendNow();
  }

  #sendNow(): void {
    this.#isDue = true;
    this.#send();
  }

  #send(): void {
    if (this.#sent !== undefined || !this.#channel.isSynced) return;
    if (this.#batch?.changes.isEmpty) {
      for (const [end, upTo] of [...this.#waiters]) if (upTo <= this.#batch.upTo) end();
      this.#batch = undefined;
    }
    if (this.#batch === undefined) {
      if (this.#unsent.isEmpty) {
        this.#timer = void clearInterval(this.#timer);
        for (const end of [...this.#waiters.keys()]) end();
      }
      const isDue = this.#isDue;
      this.#isDue = false;
      if (!isDue || this.#unsent.isEmpty) return;
      this.#batch = { changes: this.#unsent, upTo: this.#changeCount };
      this.#unsent = new Outbox();
    }
    const sent = (this.#sent = { id: this.#channel.ids.next(), changes: new Outbox() });
    void this.#channel.publish(this.#take(this.#batch.changes, sent.changes), sent.id);
  }

  /** Moves as many changes as make a message. */
  #take(from: Outbox, into: Outbox): Notification[] {
    const changes = bulkRemovalsIn(from);
    into.takeBulkRemovals(from);
    let bytes = 0;
    for (const [id, intent] of from.keys) {
      if (
        bytes > MAX_MESSAGE_BYTES ||
        into.keys.size >= Math.max(1, this.settings.asynchronousReplicationMaximumBatchSize)
      )
        break;
      const copy = isCopy(intent) ? copyOf(this.local, id) : undefined;
      const kind = intent === 'expire' ? Kind.Expired : Kind.Removed;
      bytes += changes[changes.push(copy ?? notification(kind, textOf(id))) - 1].bytes.length;
      into.keys.set(id, copy === undefined && isCopy(intent) ? 'invalidate' : intent);
      from.keys.delete(id);
    }
    return changes;
  }

  #apply({ kind, bytes }: Notification, sender: string): void {
    const { local } = this;
    if (kind === Kind.Wanted) this.#bootstrap.offerTo(sender);
    else if (kind === Kind.Clear || kind === Kind.Tag) {
      this.#retractSentCopies();
      applyBulkRemoval({ kind, bytes }, local.engine);
    } else if (kind === Kind.Copy) {
      const write = entryIn(local, bytes);
      if (this.#intentFor(write.id) === 'fill') {
        if (this.#sent?.changes.keys.has(write.id)) return this.#invalidateEverywhere(write.id);
        for (const { keys } of this.#outboxes) keys.delete(write.id);
      }
      // The others will keep this value as their stale copy, and ours is older.
      if (this.#intentFor(write.id) === 'expire')
        return local.engine.removeEach([write.id], { ...REMOTE, isQuiet: true });
      if (this.#intentFor(write.id) !== undefined) return;
      const isVoid =
        write.value === undefined || local.engine.isDisabled || this.#outboxes.some((each) => each.removes(write));
      if (isVoid) local.engine.removeEach([write.id], REMOTE);
      else local.engine.write(local.engine.prepare(mutationOf(write, REPLICATED)));
    } else if (kind === Kind.Expired && !isCopy(this.#intentFor(idIn(bytes)))) local.engine.expire(idIn(bytes), REMOTE);
    else this.#invalidateEverywhere(idIn(bytes));
  }

  /** Drops the key here and, if a copy of it is on its way, everywhere. */
  #invalidateEverywhere(id: KeyId): void {
    const { local } = this;
    if (isCopy(this.#intentFor(id))) this.#queue(() => this.#unsent.keys.set(id, 'invalidate'));
    // The others will store a copy that has been sent, so its retraction does not wait for the interval.
    if (isCopy(this.#sent?.changes.keys.get(id))) this.#isDue = true;
    local.engine.removeEach([id], REPLICATED);
  }

  #retractSentCopies(): void {
    for (const [id, intent] of this.#sent?.changes.keys ?? []) {
      if (!isCopy(intent)) continue;
      // Sent again, without waiting for the interval, as the entry is by then: gone, if the removal took it.
      if (!this.#unsent.keys.has(id)) this.#queue(() => this.#unsent.keys.set(id, 'copy'));
      this.#isDue = true;
    }
  }
}

function isCopy(intent: Intent | undefined): boolean {
  return intent === 'copy' || intent === 'fill';
}
