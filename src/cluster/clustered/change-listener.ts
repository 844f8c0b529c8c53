import type { LocalParts } from '../../backend/connection';
import { Element } from '../../core/element';
import { type KeyId, keyOf } from '../../core/keys';
import { REMOTE } from '../../engine/mutation';
import type { CacheEvent } from '../../engine/subscriptions';
import { idIn, Kind, type Notification, tagIn } from '../redis/messages';
import type { Leases } from './leases';
import type { NearCache } from './near-cache';
import type { RedisReader } from './redis-reader';

const EVENTS: Partial<Record<Kind, CacheEvent>> = {
  [Kind.Added]: 'put',
  [Kind.Updated]: 'updated',
  [Kind.Removed]: 'removed',
  [Kind.Evicted]: 'evicted',
  [Kind.Expired]: 'expired',
  [Kind.Clear]: 'removeAll',
};

export interface ListenerParts extends Pick<LocalParts, 'watchers' | 'publisher' | 'evictions'> {
  readonly near: NearCache;
  readonly leases: Leases;
  readonly reader: RedisReader;
}

/** Follows the changes that Redis announces: drops near copies, and tells watchers, waiters and listeners. */
export class ChangeListener {
  /** Remote events stay in order, although some wait for their value. */
  #lastEvent: Promise<unknown> = Promise.resolve();

  constructor(private readonly parts: ListenerParts) {}

  /** This process has dealt with its own changes already, but not with the evictions and expiries that they caused. */
  onChanges(notifications: Notification[], isOwn: boolean): void {
    for (const { kind, bytes } of notifications) {
      if (kind === Kind.Freed) this.parts.leases.wake(idIn(bytes));
      else if (!isOwn) this.#onRemote(kind, bytes);
      else if (kind === Kind.Evicted || kind === Kind.Expired) this.#onEviction(kind, bytes);
    }
  }

  onGap(isAffected?: (id: KeyId) => boolean): void {
    this.parts.watchers.onRemoveAll(REMOTE);
    this.parts.near.clear(isAffected);
  }

  #onRemote(kind: Kind, bytes: Buffer): void {
    const { watchers, near, leases } = this.parts;
    if (kind === Kind.Tag) {
      const tag = tagIn(bytes);
      watchers.onRemoveByTag(tag);
      near.dropByTag(tag);
    } else if (kind === Kind.Prefix) {
      const prefix = tagIn(bytes);
      watchers.onRemoveByPrefix(prefix);
      near.dropByPrefix(prefix);
    } else if (kind === Kind.Clear || kind === Kind.Emptied) {
      this.onGap();
      this.#publishRemote(kind, '');
    } else {
      const id = idIn(bytes);
      watchers.onChange(id, REMOTE);
      near.drop(id);
      leases.wake(id);
      this.#publishRemote(kind, id);
    }
  }

  #onEviction(kind: Kind, bytes: Buffer): void {
    const { near, leases, evictions, publisher } = this.parts;
    const [id, cause] = [idIn(bytes), kind === Kind.Expired ? 'expired' : 'evicted'] as const;
    near.drop(id);
    leases.wake(id);
    evictions.record(cause, id);
    publisher.publish(cause, new Element(keyOf(id), null));
  }

  /** Messages carry no values, so that of a write is read, as it is by then. */
  #publishRemote(kind: Kind, id: KeyId): void {
    const { publisher, reader } = this.parts;
    const event = EVENTS[kind];
    if (event === undefined || !publisher.subscriptions.hasAny) return;
    const entry = event === 'put' || event === 'updated' ? reader.read(id, true).catch(() => undefined) : undefined;
    this.#lastEvent = this.#lastEvent
      .then(() => entry)
      .then((found) => {
        const element = reader.elementOf(found) ?? new Element(keyOf(id), null);
        publisher.publish(event, event === 'removeAll' ? undefined : element, true);
      });
  }
}
