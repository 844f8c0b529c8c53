import type { LocalParts } from '../../backend/connection';
import { Element } from '../../core/element';
import { NonStopCacheException } from '../../core/errors';
import { type KeyId, keyOf } from '../../core/keys';
import { DONE, isSatisfied, NOT_DONE, type WriteResult } from '../../engine/engine';
import type { Expiry } from '../../engine/expiry';
import { type Change, type Mutation, preparedAs, type PreparedMutation, REMOTE } from '../../engine/mutation';
import type { Channel } from '../redis/channel';
import { textOf } from '../redis/messages';
import type { Outbox } from '../replication/outbox';
import type { DroppedWrites } from './dropped-writes';
import type { Leases } from './leases';
import type { NearCache } from './near-cache';
import type { Nonstop } from './nonstop';
import { type StoredEntry, versionIn } from './records';
import { type Guard, PAGE, type RedisEntries, type RemoveReply, type WriteReply } from './redis-entries';
import type { WriteOrder } from './write-order';

export interface WriterParts extends Pick<
  LocalParts,
  'engine' | 'store' | 'codec' | 'counters' | 'publisher' | 'watchers'
> {
  readonly channel: Channel;
  readonly entries: RedisEntries;
  readonly near: NearCache;
  readonly nonstop: Nonstop;
  readonly order: WriteOrder;
  readonly leases: Leases;
  readonly dropped: DroppedWrites;
}

/**
 * The writes and removals of a clustered cache. Each drops the near copy, is sent, and is then counted and published.
 * Watchers hear of a plain change at once, and of a guarded one when Redis has made it.
 */
export class RedisWriter {
  constructor(private readonly parts: WriterParts) {}

  prepare(mutation: Mutation): PreparedMutation {
    const prepared = this.parts.engine.isDisabled ? undefined : { weight: 0, bytes: this.#encode(mutation) };
    return preparedAs(mutation, mutation.value, prepared);
  }

  async write(mutation: PreparedMutation, guard: Guard): Promise<WriteResult> {
    const { engine, watchers, near, order } = this.parts;
    const { id } = mutation;
    const { expiry, isDisabled } = engine;
    if (guard === '') watchers.onChange(id, mutation);
    let result = guard === '' ? DONE : NOT_DONE;
    if (!isDisabled) {
      near.drop(id);
      result = await (expiry?.decides(mutation)
        ? order.exclusively(id, () => this.#writeUnder(expiry, mutation, guard))
        : order.after(id, () => this.#send(mutation, guard)));
    }
    if (result.isDone) watchers.onWritten(id);
    return result;
  }

  /** A removal that was dropped counts as refused. */
  remove(id: KeyId, change: Change, guard: Guard): Promise<RemoveReply['outcome']> {
    const { watchers, near, order } = this.parts;
    if (guard === '') watchers.onChange(id, change);
    near.drop(id);
    return order.after(id, () => this.#sendRemoval(id, change, guard));
  }

  /** In pages, so that Redis is never held for long. */
  removeByTag(tag: string, change: Change): Promise<number> {
    const { entries, near, order, dropped, watchers } = this.parts;
    watchers.onRemoveByTag(tag);
    return order.after(undefined, async () => {
      let count = 0;
      near.dropByTag(tag);
      for (let page: KeyId[] | undefined; page === undefined || page.length === PAGE; count += page.length) {
        page = (await dropped.orDrop(entries.removeTagged(tag, page === undefined), ({ tags }) => tags.add(tag))) ?? [];
        for (const id of page) {
          watchers.onChange(id, reportedLate(change));
          near.drop(id);
          this.publishRemoval(id, true, null);
        }
      }
      return count;
    });
  }

  removeAll(change: Change): Promise<void> {
    const { entries, near, order, dropped, watchers, publisher } = this.parts;
    watchers.onRemoveAll(change);
    return order.after(undefined, async () => {
      near.clear();
      const reply = await dropped.orDrop(entries.run('clear', [], { isBulk: true }), (invalidations) =>
        invalidations.clear(),
      );
      if (reply !== undefined && !change.isQuiet) publisher.publish('removeAll', undefined);
    });
  }

  publishRemoval(id: KeyId, wasThere: boolean, old: Element | null): void {
    this.parts.counters.removals += Number(wasThere);
    this.parts.publisher.publish('removed', old ?? new Element(keyOf(id), null));
  }

  /** Removes what dropped writes would have replaced. These commands go out ahead of those that were waiting. */
  repair({ clears, tags, keys }: Outbox): Promise<unknown> {
    const { entries, near, watchers } = this.parts;
    if (clears) {
      watchers.onRemoveAll(REMOTE);
      near.clear();
    }
    for (const id of keys.keys()) near.drop(id);
    return Promise.all([
      ...(clears ? [entries.run('clear', [])] : []),
      ...[...tags].map((tag) => this.removeByTag(tag, REMOTE)),
      ...[...keys.keys()].map((id) => entries.remove(id, '', true, false)),
    ]);
  }

  /** For a read that a write depends on: while Redis is away it finds nothing, if the write would be dropped. */
  missIfUnreachable(read: Promise<StoredEntry | undefined>): Promise<StoredEntry | undefined> {
    return read.catch((error) => {
      if (error instanceof NonStopCacheException && !this.parts.nonstop.throwsOnWrite) return undefined;
      throw error;
    });
  }

  async #writeUnder(expiry: Expiry, mutation: PreparedMutation, guard: Guard): Promise<WriteResult> {
    const { entries, near, watchers } = this.parts;
    const { id } = mutation;
    const old = entries.elementOf(await this.missIfUnreachable(entries.read(id, true, () => near.lastUse(id))));
    // The policy is not asked about a write that Redis is sure to refuse.
    const condition = guard.startsWith('=') ? 'present' : guard;
    if ((condition === 'absent' || condition === 'present') && !isSatisfied(condition, old))
      return { isDone: false, old };
    const decided = expiry.onWrite(mutation, mutation.value, old);
    if (decided !== undefined) return this.#send(decided, guard);
    // Nothing is stored, but a load of the key ends as with any write.
    if (guard !== '') watchers.onChange(id, reportedLate(mutation));
    await entries.remove(id, 'absent', true, false).catch(() => {});
    return DONE;
  }

  async #send(mutation: PreparedMutation, guard: Guard): Promise<WriteResult> {
    const { channel, entries, near, store, codec, counters, publisher, dropped } = this.parts;
    const { id, own, tags, isQuiet } = mutation;
    const bytes = mutation.prepared?.bytes ?? this.#encode(mutation);
    const now = store.lifetimes.tick();
    const times = mutation.times ?? { created: now, accessed: now };
    const entry = { id, value: mutation.value, own, tags, times, version: channel.newId() };
    let reply: WriteReply | undefined;
    const ask = async (): Promise<StoredEntry | undefined> => {
      reply = await entries.write(entry, bytes, guard, isQuiet, publisher.subscriptions.wantsOldValues);
      // What is kept must be what others read, whatever the caller does to its object.
      return reply.outcome === 'refused' || !near.isEnabled ? undefined : { ...entry, value: codec.decode(bytes) };
    };
    near.drop(id);
    if (guard === '') dropped.invalidations.keys.delete(id);
    await this.#awaitChange(id, guard, near.readThrough(id, ask, false));
    if (reply === undefined) return NOT_DONE;

    const isDone = reply.outcome !== 'refused';
    const old = entries.elementOf(entries.decode(id, reply.old));
    if (isDone && guard !== '') this.parts.watchers.onChange(id, reportedLate(mutation));
    if (isDone && !isQuiet) {
      const isUpdate = reply.outcome === 'updated';
      counters[isUpdate ? 'updates' : 'puts']++;
      if (publisher.subscriptions.hasAny)
        publisher.publish(isUpdate ? 'updated' : 'put', entries.elementOf(entry)!, false, old ?? undefined);
    }
    const [unreadable] = old === null ? reply.old : [];
    if (unreadable === undefined) return { isDone, old };
    // What was there cannot be read, which counts as absent.
    if (isDone) return { isDone, old: new Element(keyOf(id), null) };
    // A version that is not text is never matched, however often it is tried.
    const sameVersion: Guard = `=${versionIn(unreadable)}`;
    return sameVersion === guard ? NOT_DONE : this.#send(mutation, sameVersion);
  }

  async #sendRemoval(id: KeyId, change: Change, guard: Guard): Promise<RemoveReply['outcome']> {
    const { entries, near, publisher, watchers } = this.parts;
    const wantsOld = !change.isQuiet && publisher.subscriptions.hasAny;
    near.drop(id);
    const reply = await this.#awaitChange(id, guard, entries.remove(id, guard, change.isQuiet, wantsOld));
    if (reply === undefined || reply.outcome === 'refused') return 'refused';
    if (guard !== '') watchers.onChange(id, reportedLate(change));
    const old = wantsOld ? entries.elementOf(entries.decode(id, reply.old)) : null;
    if (!change.isQuiet) this.publishRemoval(id, reply.outcome === 'removed', old);
    return reply.outcome;
  }

  /** Undefined if the change was dropped. One that only fills a miss leaves nothing to repair. */
  async #awaitChange<T>(id: KeyId, guard: Guard, reply: Promise<T>): Promise<T | undefined> {
    const { dropped, leases, watchers } = this.parts;
    const isFill = guard === 'absent' || guard.startsWith('@');
    try {
      return await dropped.orDrop(reply, ({ keys }) => isFill || keys.set(id, 'invalidate'));
    } catch (error) {
      // Nobody knows now what Redis has, as after another process's change.
      if (!isFill) watchers.onChange(id, REMOTE);
      throw error;
    } finally {
      leases.wake(textOf(id));
    }
  }

  #encode({ value }: Mutation): Buffer {
    return this.parts.store.values.encodeOrThrow(value, 'Redis');
  }
}

/** Calls that were made while Redis was being waited for are newer than such a change, so its order among them is unknown. */
function reportedLate(change: Change): Change {
  return change.cause === 'put' ? REMOTE : change;
}
