import type { RedisArgument } from 'redis';
import type { Operations } from '../../engine/engine';
import type { Membership } from '../../cache/sharing';
import type { Write } from '../../engine/mutation';
import { BackgroundTask } from '../../core/clock';
import { Element } from '../../core/element';
import { NonStopCacheException } from '../../core/errors';
import { type KeyId, keyOf } from '../../core/keys';
import { deadlineOf, isDecided } from '../../core/lifespan';
import { NONE } from '../../store/columns';
import { Channel, type ChannelHandler } from '../redis/channel';
import type { Link } from '../redis/link';
import { type Change, idIn, Kind, textOf } from '../redis/messages';
import { Outbox } from '../replication/outbox';
import { ChangeEvents } from './change-events';
import { Leases } from './leases';
import { NearTier } from './near-tier';
import { type Attempt, Nonstop } from './nonstop';
import { elementFor, entryIn, printTraits, type RecordReply, type StoredEntry, wordFor } from './records';
import { SharedExpiry } from './shared-expiry';

/** None; that the key is absent or present; `=` and its entry's version; or `@` and the token of its load. */
export type Condition = '' | 'absent' | 'present' | `=${string}` | `@${string}`;

/** A write whose value may have been encoded already. */
export interface EncodedWrite extends Write {
  readonly bytes?: Buffer;
}

export interface Outcome {
  readonly isDone: boolean;
  /** The entry that was there, under the conditions `absent` and `present`. */
  readonly old?: Element;
}

const TOUCH_DELAY_MILLIS = 100;
const SHUTDOWN_TIMEOUT_MILLIS = 3000;
/** How many entries the script removes by tag, or sweeps, in one call. */
const PAGE = 500;
const flag = (value: boolean): string => (value ? '1' : '');

/**
 * The entries of a clustered cache, which are in Redis. The local store is a near tier: it keeps what was read or written,
 * until the channel tells of a change. An answer from Redis is kept only if no change of its key was heard of while it was
 * awaited, since answers and changes come over different connections.
 */
export class RemoteStore implements ChannelHandler, Membership {
  readonly channel: Channel;
  readonly nonstop: Nonstop;
  readonly leases: Leases;
  remoteHits = 0;
  droppedWrites = 0;
  readonly #events: ChangeEvents;
  readonly #near: NearTier;
  readonly #expiry = new SharedExpiry(this);
  /** For each key, the latest operation that awaits an answer worth keeping. */
  readonly #awaited = new Map<KeyId, object>();
  /** Near hits that have yet to renew idle time in Redis. */
  readonly #touches = new Map<KeyId, number>();
  readonly #touching = new BackgroundTask(() => this.#sendTouches());
  /** Writes that were dropped. What they would have replaced is removed when Redis is back. */
  #dropped = new Outbox();

  constructor(
    link: Link,
    managerName: string,
    readonly operations: Operations,
    private readonly hasNearTier: boolean,
  ) {
    this.channel = new Channel(link, managerName, operations, this);
    this.nonstop = new Nonstop(this.channel, operations.configuration.settings);
    this.leases = new Leases(this.channel, this.nonstop, operations.log);
    this.#events = new ChangeEvents(operations, (id) => this.read(id, true));
    this.#near = new NearTier(operations);
    operations.store.lifetimes.onTouch = (slot) => {
      this.#touches.set(operations.store.table.ids[slot]!, operations.store.lifetimes.now);
      this.#touching.schedule(TOUCH_DELAY_MILLIS);
    };
  }

  /** Whether the near tier may answer for the key. Only its own reads count as uses and hits. */
  isNear(id: KeyId): boolean {
    return this.channel.isSynced && this.operations.store.findLive(id) !== NONE;
  }

  run<T>(operation: string, args: readonly RedisArgument[], attempt?: Attempt): Promise<T> {
    return this.nonstop.attempt(() => this.channel.run(operation, args), attempt) as Promise<T>;
  }

  /** From Redis. */
  read(id: KeyId, isQuiet: boolean): Promise<StoredEntry | undefined> {
    const read = (): Promise<StoredEntry | undefined> =>
      isQuiet ? this.fetch(id, true) : this.keeping(id, () => this.fetch(id, false));
    return this.#expiry.earlier(id)?.then(read) ?? read();
  }

  setDeadline(id: KeyId, element: Element, deadline: number): Promise<void> {
    return this.#expiry.setDeadline(id, element, deadline);
  }

  /** The script is needed only if the read changes something: idle time, the order of eviction, or an expired entry. */
  async fetch(id: KeyId, isQuiet: boolean): Promise<StoredEntry | undefined> {
    const { operations, channel } = this;
    const { lifetimes } = operations.store;
    const key = textOf(id);
    if (
      isQuiet ||
      (lifetimes.defaults.timeToIdleSeconds === 0 && !operations.configuration.settings.maxEntriesInCache)
    ) {
      const [traits, value] = (await this.nonstop.attempt(() => channel.peek(key))) as (Buffer | null)[];
      const entry = traits === null ? undefined : entryIn(operations, id, [traits, value ?? Buffer.alloc(0)]);
      if (entry === undefined) return undefined;
      const lifespan = entry.own ?? lifetimes.defaults;
      const isAlive = lifetimes.tick() <= deadlineOf(lifespan, entry.times.created, entry.times.accessed);
      if (isAlive && (isQuiet || lifespan.timeToIdleSeconds === 0)) return entry;
    }
    return entryIn(operations, id, await this.run('get', [key, flag(!isQuiet), String(this.#touches.get(id) ?? '')]));
  }

  /** Puts the entry that `ask` brings into the near tier, unless it is out of date by then. */
  async keeping(
    id: KeyId,
    ask: () => Promise<StoredEntry | undefined>,
    isUse = true,
  ): Promise<StoredEntry | undefined> {
    if (!this.hasNearTier) return ask();
    const token = {};
    this.#awaited.set(id, token);
    try {
      const entry = await ask();
      if (entry === undefined || this.#awaited.get(id) !== token || this.channel.isClosed) return entry;
      const accessed = isUse ? this.operations.store.lifetimes.tick() : entry.times.accessed;
      this.#near.keep({ ...entry, times: { ...entry.times, accessed } });
      return entry;
    } finally {
      if (this.#awaited.get(id) === token) this.#awaited.delete(id);
    }
  }

  async write(write: EncodedWrite, condition: Condition, isQuiet = false): Promise<Outcome> {
    const { expiry, store } = this.operations;
    const bytes = write.bytes ?? store.values.encodeOrThrow(write.value, 'Redis');
    const send = (decided: Write): Promise<Outcome> => this.#send(decided, bytes, condition, isQuiet);
    if (!expiry?.decides(write)) return this.#expiry.earlier(write.id)?.then(() => send(write)) ?? send(write);
    this.forget(write.id, !condition.startsWith('@'));
    return this.#expiry.write(expiry, write, condition, send);
  }

  async #send(write: Write, bytes: Buffer, condition: Condition, isQuiet: boolean): Promise<Outcome> {
    const { operations, channel } = this;
    const { id } = write;
    const now = operations.store.lifetimes.tick();
    const entry = { ...write, times: write.times ?? { created: now, accessed: now }, version: channel.newId() };
    const args = [
      textOf(id),
      printTraits(entry),
      bytes,
      condition,
      flag(isQuiet),
      flag(operations.events.wantsOldValues),
    ];
    let [status, old]: [number, RecordReply] = [0, []];
    this.forget(id, !condition.startsWith('@'));
    if (condition === '') this.#dropped.keys.delete(id);
    const ask = async (): Promise<StoredEntry | undefined> => {
      [status, old] = await this.run<[number, RecordReply]>('put', args, { isOnce: condition !== '' });
      // What is kept must be what others read, whatever the caller does to its object.
      return status === 0 || !this.hasNearTier
        ? undefined
        : { ...entry, value: operations.environment.codec.decode(bytes) };
    };
    await this.#orDrop((dropped) => dropped.keys.set(id, 'invalidate'), this.keeping(id, ask, false), condition);
    this.leases.wake(args[0] as string);
    const found = entryIn(operations, id, old);
    const before = found && elementFor(operations, found);
    const wasNeverAlive = status === 1 && isDecided(entry.own) && entry.own!.expiresAt < now;
    if (status !== 0 && !isQuiet && !wasNeverAlive) {
      this.#events.written(status === 2, () => elementFor(operations, entry), before);
    }
    if (before !== undefined || old[0] === undefined) return { isDone: status !== 0, old: before };
    // What was there cannot be read, which counts as absent.
    return status === 0
      ? this.#send(write, bytes, `=${old[0].toString().split(' ')[6]}`, isQuiet)
      : { isDone: true, old: new Element(keyOf(id), null) };
  }

  /** Resolves to whether an entry was removed. */
  async remove(id: KeyId, condition: Condition, isQuiet = false): Promise<boolean> {
    const { operations } = this;
    const wantsValue = !isQuiet && operations.events.isHeard;
    const earlier = this.#expiry.earlier(id);
    if (earlier !== undefined) await earlier;
    this.forget(id);
    const args = [textOf(id), condition, flag(isQuiet), flag(wantsValue)];
    const asked = this.run<[number, RecordReply]>('remove', args, { isOnce: condition !== '' });
    const reply = await this.#orDrop((dropped) => dropped.keys.set(id, 'invalidate'), asked, condition);
    this.leases.wake(args[0]);
    if (reply === undefined) return false;
    const [status, old] = reply;
    const entry = wantsValue ? entryIn(operations, id, old) : undefined;
    if (!isQuiet && (status !== 0 || condition === '')) {
      this.#events.removed(
        status !== 0,
        entry === undefined ? new Element(keyOf(id), null) : elementFor(operations, entry),
      );
    }
    return status !== 0;
  }

  /** In pages, so that Redis is never held for long. */
  async removeByTag(tag: string): Promise<number> {
    let count = 0;
    const earlier = this.#expiry.earlier();
    if (earlier !== undefined) await earlier;
    this.#forgetTag(tag);
    for (let page: Buffer[] | undefined; page === undefined || page.length === PAGE; count += page.length) {
      const asked: Promise<Buffer[]> = this.run(
        'untag',
        [wordFor(tag), flag(page === undefined), JSON.stringify(tag)],
        { isBulk: true },
      );
      page = (await this.#orDrop((dropped) => dropped.tags.add(tag), asked)) ?? [];
      for (const id of page.map(idIn)) {
        this.forget(id);
        this.#events.removed(true, new Element(keyOf(id), null));
      }
    }
    return count;
  }

  async removeAll(): Promise<void> {
    const earlier = this.#expiry.earlier();
    if (earlier !== undefined) await earlier;
    this.onGap();
    const reply = await this.#orDrop((dropped) => dropped.clear(), this.run('clear', [], { isBulk: true }));
    if (reply !== undefined) this.operations.publisher.tell('removeAll', undefined);
  }

  async keys(isLiveOnly: boolean): Promise<KeyId[]> {
    const ids = new Set<KeyId>();
    for (let cursor: string | undefined; cursor !== '0';) {
      const [next, keys] = await this.run<[Buffer, Buffer[]]>('keys', [cursor ?? '0', flag(isLiveOnly)], {
        isBulk: true,
      });
      for (const key of keys) {
        try {
          ids.add(idIn(key));
        } catch {
          this.operations.log.warnOnce('key', 'A key in Redis cannot be read, so it is left out.');
        }
      }
      cursor = next.toString();
    }
    return [...ids];
  }

  /** Drops the key's near copy, and any that is on its way. */
  forget(id: KeyId, voidsLoads = true): void {
    this.#awaited.delete(id);
    this.#near.drop(id, voidsLoads);
  }

  ready(): Promise<void> {
    return this.channel.settled();
  }

  /** Frees this process's locks and loads, and lets its last commands through. */
  drain(): Promise<void> | undefined {
    this.leases.close();
    return this.nonstop.idle(SHUTDOWN_TIMEOUT_MILLIS);
  }

  close(): void {
    this.#touching.cancel();
    this.leases.close();
    this.channel.close();
    if (!this.#dropped.isEmpty)
      this.operations.log.warn('Changes were dropped while Redis was away, so it may keep older values.');
  }

  onChanges(changes: Change[], _id: string, isOwn: boolean): void {
    for (const { kind, bytes } of changes) {
      if (kind === Kind.Clear || kind === Kind.Tag) {
        if (isOwn) continue;
        if (kind === Kind.Tag) this.#forgetTag(JSON.parse(bytes.toString()) as string);
        else {
          this.onGap();
          this.#events.remote(kind, '');
        }
      } else if (!isOwn || kind === Kind.Evicted || kind === Kind.Expired) {
        const id = idIn(bytes);
        this.forget(id, !isOwn);
        this.leases.wake(bytes.toString());
        if (isOwn) this.#events.departed(kind, id);
        else this.#events.remote(kind, id);
      }
    }
  }

  onGap(): void {
    this.#awaited.clear();
    this.#near.empty();
  }

  onFree(key: string): void {
    this.leases.wake(key);
  }

  /** These go out ahead of the commands that were waiting. */
  onSynced(): void {
    const dropped = this.#dropped;
    this.#dropped = new Outbox();
    if (dropped.clears) this.onGap();
    for (const id of dropped.keys.keys()) this.forget(id, false);
    const repairs = [
      ...(dropped.clears ? [this.run('clear', [])] : []),
      ...[...dropped.tags].map((tag) => this.removeByTag(tag)),
      ...[...dropped.keys.keys()].map((id) => this.run('remove', [textOf(id), '', '1', ''])),
    ];
    Promise.all(repairs).catch(() => this.#dropped.reclaim(dropped));
  }

  onHeartbeat(): void {
    if (!this.channel.isSynced) return;
    if (!this.#dropped.isEmpty) this.onSynced();
    this.#sweep();
  }

  #sweep(): void {
    this.channel.run('sweep').then(
      (count) => count === PAGE && this.channel.isSynced && this.#sweep(),
      () => {},
    );
  }

  /** Undefined if the time ran out, and `<nonstop>` says to carry on. */
  async #orDrop<T>(
    note: (dropped: Outbox) => void,
    asked: Promise<T>,
    condition: Condition = '',
  ): Promise<T | undefined> {
    try {
      return await asked;
    } catch (error) {
      const isFill = condition === 'absent' || condition.startsWith('@');
      if (!(error instanceof NonStopCacheException) || this.nonstop.throwsOnWrite) throw error;
      if (!isFill) note(this.#dropped);
      this.droppedWrites++;
      this.#dropped.collapseIfFull();
      this.operations.log.warnOnce('dropped', `Writes are being dropped, as <nonstop> asks: ${error.message}`);
      return undefined;
    }
  }

  #forgetTag(tag: string): void {
    this.#awaited.clear();
    this.#near.dropByTag(tag);
  }

  #sendTouches(): void {
    const touches = [...this.#touches].map(([id, at]) => [textOf(id), String(at)]);
    this.#touches.clear();
    // If they are lost, entries only expire early.
    while (touches.length > 0) this.channel.run('touch', touches.splice(-500).flat()).catch(() => {});
  }
}
