import type { StaleCopies } from '../../backend/backend';
import type { LocalParts } from '../../backend/connection';
import { Element } from '../../core/element';
import { NonStopCacheException } from '../../core/errors';
import { type KeyId, keyOf } from '../../core/keys';
import { DONE, isSatisfied, NOT_DONE, type WriteResult } from '../../engine/engine';
import type { Expiry } from '../../engine/expiry';
import { type Change, type Mutation, preparedAs, type PreparedMutation, REMOTE } from '../../engine/mutation';
import type { Outbox } from '../replication/outbox';
import type { DroppedWrites } from './dropped-writes';
import type { Guard, Layout, RemoveReply, WriteReply } from './layout';
import type { Leases } from './leases';
import type { NearCache } from './near-cache';
import type { Nonstop } from './nonstop';
import type { RedisReader } from './redis-reader';
import type { StoredEntry, TimedEntry } from './stored-entry';
import type { WriteOrder } from './write-order';

export interface WriterParts extends Pick<
  LocalParts,
  'engine' | 'store' | 'codec' | 'counters' | 'publisher' | 'watchers'
> {
  readonly layout: Layout;
  readonly reader: RedisReader;
  readonly near: NearCache;
  readonly nonstop: Nonstop;
  readonly order: WriteOrder;
  readonly leases: Leases;
  readonly dropped: DroppedWrites;
  readonly stale: StaleCopies;
}

/** How the entries with one tag or prefix are removed, or made to expire. */
interface Selection {
  readonly isExpiry: boolean;
  readonly send: (onPage: (ids: KeyId[]) => void) => Promise<void>;
  readonly dropCopies: () => void;
  /** For a change that is dropped while Redis is away. */
  readonly repairLater: (invalidations: Outbox) => unknown;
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
    const { engine, watchers, near, order, stale } = this.parts;
    const { id } = mutation;
    const { expiry, isDisabled } = engine;
    if (guard === '') watchers.onChange(id, mutation);
    let result = guard === '' ? DONE : NOT_DONE;
    if (!isDisabled) {
      near.drop(id);
      result = await (expiry?.decides(mutation)
        ? order.exclusively(id, () => this.#writeUnder(expiry, mutation, guard))
        : order.after(id, () => this.#send(mutation, guard)));
    } else if (guard === '' && stale.areKept) await stale.drop(id);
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

  /** Its event comes with Redis's announcement, as for any expiry. */
  expire(id: KeyId, change: Change): Promise<boolean> {
    const { layout, watchers, near, order, leases } = this.parts;
    watchers.onChange(id, change);
    near.drop(id);
    return order.after(id, () => {
      near.drop(id);
      return layout.expire(id).then(
        (wasAlive) => (leases.wake(id), wasAlive),
        (error) => this.#fail(id, false, error) ?? false,
      );
    });
  }

  removeByTag(tag: string, change: Change, isExpiry = false): Promise<number> {
    const { layout, near, watchers } = this.parts;
    watchers.onRemoveByTag(tag);
    return this.#endSelected(change, {
      isExpiry,
      send: (onPage) => (isExpiry ? layout.expireTagged(tag, onPage) : layout.removeTagged(tag, onPage)),
      dropCopies: () => near.dropByTag(tag),
      repairLater: ({ tags }) => tags.add(tag),
    });
  }

  removeByPrefix(prefix: string, change: Change): Promise<number> {
    const { layout, near, watchers } = this.parts;
    watchers.onRemoveByPrefix(prefix);
    return this.#endSelected(change, {
      isExpiry: false,
      send: (onPage) => layout.removePrefixed(prefix, onPage),
      dropCopies: () => near.dropByPrefix(prefix),
      repairLater: ({ prefixes }) => prefixes.add(prefix),
    });
  }

  removeAll(change: Change): Promise<void> {
    const { layout, near, order, dropped, watchers, publisher } = this.parts;
    watchers.onRemoveAll(change);
    return order.after(undefined, () => {
      near.clear();
      return layout.clear().then(
        () => (change.isQuiet ? undefined : publisher.publish('removeAll', undefined)),
        (error) => dropped.drop(error, (invalidations) => invalidations.clear()),
      );
    });
  }

  publishRemoval(id: KeyId, wasThere: boolean, old: Element | null): void {
    this.parts.counters.removals += Number(wasThere);
    this.parts.publisher.publish('removed', old ?? new Element(keyOf(id), null));
  }

  /** Removes what dropped writes would have replaced. These commands go out ahead of those that were waiting. */
  repair({ clears, tags, prefixes, keys }: Outbox): Promise<unknown> {
    const { layout, near, watchers } = this.parts;
    if (clears) {
      watchers.onRemoveAll(REMOTE);
      near.clear();
    }
    for (const id of keys.keys()) near.drop(id);
    return Promise.all([
      ...(clears ? [layout.clear()] : []),
      ...[...tags].map((tag) => this.removeByTag(tag, REMOTE)),
      ...[...prefixes].map((prefix) => this.removeByPrefix(prefix, REMOTE)),
      ...[...keys.keys()].map((id) => layout.remove(id, '', true, false)),
    ]);
  }

  /** For a read that a write depends on: while Redis is away it finds nothing, if the write would be dropped. */
  missIfUnreachable(read: Promise<StoredEntry | undefined>): Promise<StoredEntry | undefined> {
    return read.catch((error) => {
      if (error instanceof NonStopCacheException && !this.parts.nonstop.throwsOnWrite) return undefined;
      throw error;
    });
  }

  #endSelected(change: Change, { isExpiry, send, dropCopies, repairLater }: Selection): Promise<number> {
    const { near, order, dropped, watchers } = this.parts;
    return order.after(undefined, async () => {
      let count = 0;
      const onPage = (ids: KeyId[]): void => {
        count += ids.length;
        for (const id of ids) {
          watchers.onChange(id, reportedLate(change));
          near.drop(id);
          if (!isExpiry) this.publishRemoval(id, true, null);
        }
      };
      dropCopies();
      await send(onPage).catch((error) => dropped.drop(error, repairLater));
      // Copies may have been made meanwhile of entries that Redis then evicted, and so did not name.
      dropCopies();
      return count;
    });
  }

  async #writeUnder(expiry: Expiry, mutation: PreparedMutation, guard: Guard): Promise<WriteResult> {
    const { layout, reader, near, watchers } = this.parts;
    const { id } = mutation;
    near.sendTouch(id);
    const old = reader.elementOf(await this.missIfUnreachable(layout.read(id, false)));
    // The policy is not asked about a write that Redis is sure to refuse.
    const condition = guard.startsWith('=') ? 'present' : guard;
    if ((condition === 'absent' || condition === 'present') && !isSatisfied(condition, old))
      return { isDone: false, old };
    const decided = expiry.onWrite(mutation, mutation.value, old);
    if (decided !== undefined) return this.#send(decided, guard);
    // Nothing is stored, but a load of the key ends as with any write.
    if (guard !== '') watchers.onChange(id, reportedLate(mutation));
    await layout.remove(id, 'absent', true, false).catch(() => {});
    return DONE;
  }

  #send(mutation: PreparedMutation, guard: Guard): Promise<WriteResult> {
    const { layout, near, store, codec, publisher, dropped, leases } = this.parts;
    const { id, value, own, tags, history, isQuiet } = mutation;
    const bytes = mutation.prepared?.bytes ?? this.#encode(mutation);
    const now = store.lifetimes.tick();
    const entry = { id, value, own, tags, history, times: mutation.times ?? { created: now, accessed: now } };
    near.drop(id);
    if (guard === '' && !dropped.invalidations.isEmpty) dropped.invalidations.keys.delete(id);
    const reply = layout.write(entry, bytes, guard, isQuiet, publisher.subscriptions.wantsOldValues);
    // What is kept must be what others read, whatever the caller does to its object.
    const copy = ({ outcome }: WriteReply): TimedEntry | undefined =>
      outcome === 'refused' ? undefined : { ...entry, value: codec.decode(bytes) };
    const kept = near.isEnabled ? near.readThrough(id, () => reply.then(copy), false).then(() => reply) : reply;
    return kept.then(
      (reply) => (leases.wake(id), this.#report(mutation, guard, entry, reply)),
      (error) => this.#fail(id, guard === 'absent' || guard.startsWith('@'), error) ?? NOT_DONE,
    );
  }

  #report(
    mutation: PreparedMutation,
    guard: Guard,
    entry: TimedEntry,
    { outcome, old: found }: WriteReply,
  ): WriteResult | Promise<WriteResult> {
    const { reader, counters, publisher, watchers } = this.parts;
    const [isDone, isUpdate, old] = [outcome !== 'refused', outcome === 'updated', reader.elementOf(found?.entry)];
    if (isDone && guard !== '') watchers.onChange(entry.id, reportedLate(mutation));
    if (isDone && !mutation.isQuiet) {
      counters[isUpdate ? 'updates' : 'puts']++;
      if (publisher.subscriptions.hasAny)
        publisher.publish(isUpdate ? 'updated' : 'put', reader.elementOf(entry)!, false, old ?? undefined);
    }
    if (found === undefined || old !== null) return { isDone, old };
    // What was there cannot be read, which counts as absent.
    if (isDone) return { isDone, old: new Element(keyOf(entry.id), null) };
    // A version that is not text is never matched, however often it is tried.
    const sameVersion: Guard = `=${found.version}`;
    return sameVersion === guard ? NOT_DONE : this.#send(mutation, sameVersion);
  }

  async #sendRemoval(id: KeyId, change: Change, guard: Guard): Promise<RemoveReply['outcome']> {
    const { layout, reader, near, publisher, watchers, leases } = this.parts;
    const wantsOld = !change.isQuiet && publisher.subscriptions.hasAny;
    near.drop(id);
    const reply = await layout
      .remove(id, guard, change.isQuiet, wantsOld)
      .catch((error) => this.#fail(id, guard.startsWith('@'), error));
    leases.wake(id);
    if (reply === undefined || reply.outcome === 'refused') return 'refused';
    if (guard !== '') watchers.onChange(id, reportedLate(change));
    const old = wantsOld ? reader.elementOf(reply.old?.entry) : null;
    if (!change.isQuiet) this.publishRemoval(id, reply.outcome === 'removed', old);
    return reply.outcome;
  }

  /** Throws, unless the change is dropped. One that only fills a miss leaves nothing to repair. */
  #fail(id: KeyId, isFill: boolean, error: unknown): undefined {
    const { dropped, leases, watchers } = this.parts;
    leases.wake(id);
    try {
      return dropped.drop(error, ({ keys }) => isFill || keys.set(id, 'invalidate'));
    } catch (error) {
      // Nobody knows now what Redis has, as after another process's change.
      if (!isFill) watchers.onChange(id, REMOTE);
      throw error;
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
