import type { LocalParts } from '../../backend/connection';
import { keepAliveFor } from '../../core/clock';
import { KeySet } from '../../core/key-map';
import { hasPrefix, type KeyId } from '../../core/keys';
import { mutationOf } from '../../engine/mutation';
import type { Watcher } from '../../engine/watchers';
import { type Notification, notification, Kind } from '../redis/messages';
import type { Channel } from './channel';
import { copyOf, entryIn, REPLICATED } from './copies';

const OFFER_TIMEOUT_MILLIS = 1000;
const SILENCE_TIMEOUT_MILLIS = 5000;
const CHUNK_BYTES = 256 * 1024;

/** What has changed here since the entries were asked for, which the peer's copies may not know of. */
class IncomingTransfer implements Watcher {
  readonly keys = new KeySet<KeyId>();
  readonly tags = new KeySet<string>();
  readonly prefixes: string[] = [];
  isVoid = false;
  peer: string | undefined;
  timer: NodeJS.Timeout | undefined;

  constructor(readonly end: () => void) {}

  onChange(id: KeyId): void {
    this.keys.add(id);
  }

  onRemoveAll(): void {
    this.isVoid = true;
  }

  onRemoveByTag(tag: string): void {
    this.tags.add(tag);
  }

  onRemoveByPrefix(prefix: string): void {
    this.prefixes.push(prefix);
  }
}

/**
 * Warms a new process from a live one. The new one asks all; those that have entries offer them; it accepts the first
 * offer, and is sent a chunk for each acceptance, so that it never falls behind.
 */
export class PeerBootstrap {
  #incoming: IncomingTransfer | undefined;
  /** By receiver: the keys that are still to be sent, the coldest last. */
  readonly #transfers = new Map<string, { ids: KeyId[]; timer: NodeJS.Timeout }>();

  /** `isChanged` tells whether this process has a change of the key that others have yet to hear of. */
  constructor(
    private readonly channel: Channel,
    private readonly local: LocalParts,
    private readonly isChanged: (id: KeyId) => boolean,
  ) {}

  /** Resolves when the entries are in, or there is nobody to send them. */
  async fill(): Promise<void> {
    const { channel, local } = this;
    let end!: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    const incoming = (this.#incoming = new IncomingTransfer(end));
    local.watchers.add(incoming);
    await channel.settled();
    if (channel.isSynced) {
      this.#wait(incoming, OFFER_TIMEOUT_MILLIS);
      // Only a single server can tell that nobody else is listening.
      void channel
        .publish([notification(Kind.Wanted)])
        .then((listeners) => listeners <= 1 && !channel.link.isCluster && end());
      await ended;
    }
    clearTimeout(incoming.timer);
    local.watchers.delete(incoming);
    this.#incoming = undefined;
  }

  abandon(): void {
    this.#incoming?.end();
    for (const { timer } of this.#transfers.values()) clearTimeout(timer);
  }

  offerTo(receiver: string): void {
    if (this.#incoming === undefined && this.local.store.table.size > 0) this.#send(receiver, Kind.Offer);
  }

  onDirectMessage(changes: Notification[]): void {
    const incoming = this.#incoming;
    for (const { kind, bytes } of changes) {
      if (kind === Kind.Accept) this.#sendChunk(bytes.toString());
      else if (incoming === undefined) return;
      else if (kind === Kind.Copy) this.#take(incoming, bytes);
      else if (kind === Kind.Done || incoming.isVoid) incoming.end();
      else if (kind === Kind.Offer && (incoming.peer ??= bytes.toString()) === bytes.toString()) {
        this.#wait(incoming, SILENCE_TIMEOUT_MILLIS);
        this.#send(incoming.peer, Kind.Accept);
      }
    }
  }

  #take(incoming: IncomingTransfer, bytes: Buffer): void {
    const { local } = this;
    const write = entryIn(local, bytes);
    const isOutdated =
      incoming.isVoid ||
      incoming.keys.has(write.id) ||
      write.tags.some((tag) => incoming.tags.has(tag)) ||
      incoming.prefixes.some((prefix) => hasPrefix(write.id, prefix));
    if (isOutdated || write.value === undefined || this.isChanged(write.id)) return;
    local.engine.write(local.engine.prepare(mutationOf(write, REPLICATED)));
    incoming.keys.delete(write.id);
  }

  #sendChunk(receiver: string): void {
    const { local } = this;
    const transfer = this.#transfers.get(receiver);
    clearTimeout(transfer?.timer);
    const ids = transfer?.ids ?? local.store.idsInEvictionOrder().reverse();
    const copies: Notification[] = [];
    for (let bytes = 0; bytes < CHUNK_BYTES && ids.length > 0;) {
      const copy = copyOf(local, ids.pop()!);
      if (copy !== undefined) bytes += copies[copies.push(copy) - 1].bytes.length;
    }
    const forget = (): unknown => this.#transfers.delete(receiver);
    if (ids.length === 0) forget();
    else this.#transfers.set(receiver, { ids, timer: setTimeout(forget, 2 * SILENCE_TIMEOUT_MILLIS).unref() });
    this.#send(receiver, ids.length === 0 ? Kind.Done : Kind.Offer, copies);
  }

  #send(to: string, kind: Kind, copies: Notification[] = []): void {
    // If it is lost, the receiver's wait runs out.
    this.channel.sendTo(to, [...copies, notification(kind, this.channel.ids.sender)]).catch(() => {});
  }

  #wait(incoming: IncomingTransfer, millis: number): void {
    clearTimeout(incoming.timer);
    incoming.timer = keepAliveFor(millis, () => {
      if (incoming.peer !== undefined) this.local.log.warn('The process that was sending its entries fell silent.');
      incoming.end();
    });
  }
}
