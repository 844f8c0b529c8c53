import type { KeyWatcher } from '../../engine/watchers';
import type { Operations } from '../../engine/engine';
import { keepAliveFor } from '../../core/clock';
import type { KeyId } from '../../core/keys';
import type { Channel } from '../redis/channel';
import { type Change, change, Kind } from '../redis/messages';
import { copyOf, writeIn } from './copies';

const OFFER_TIMEOUT_MILLIS = 1000;
const SILENCE_TIMEOUT_MILLIS = 5000;
const CHUNK_BYTES = 256 * 1024;

/** What has changed here since the entries were asked for, which the peer's copies may not know of. */
class Receipt implements KeyWatcher {
  readonly keys = new Set<KeyId>();
  readonly tags = new Set<string>();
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
}

/**
 * Warms a new process from a live one. The new one asks all; those that have entries offer them; it accepts the first
 * offer, and is sent a chunk for each acceptance, so that it never falls behind.
 */
export class PeerBootstrap {
  #receipt: Receipt | undefined;
  /** By receiver: the keys that are still to be sent, the coldest last. */
  readonly #transfers = new Map<string, { ids: KeyId[]; timer: NodeJS.Timeout }>();

  /** `isChanged` tells whether this process has a change of the key that others have yet to hear of. */
  constructor(
    private readonly channel: Channel,
    private readonly operations: Operations,
    private readonly isChanged: (id: KeyId) => boolean,
  ) {}

  /** Resolves when the entries are in, or there is nobody to send them. */
  async fill(): Promise<void> {
    const { channel, operations } = this;
    let end!: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    const receipt = (this.#receipt = operations.watchers.add(new Receipt(end)));
    await channel.settled();
    if (channel.isSynced) {
      this.#wait(receipt, OFFER_TIMEOUT_MILLIS);
      // Only a single server can tell that nobody else is listening.
      void channel
        .publish([change(Kind.Wanted)])
        .then((listeners) => listeners <= 1 && !channel.link.isCluster && end());
      await ended;
    }
    clearTimeout(receipt.timer);
    operations.watchers.delete(receipt);
    this.#receipt = undefined;
  }

  abandon(): void {
    this.#receipt?.end();
    for (const { timer } of this.#transfers.values()) clearTimeout(timer);
  }

  offerTo(receiver: string): void {
    if (this.#receipt === undefined && this.operations.store.table.size > 0) this.#tell(receiver, Kind.Offer);
  }

  onWhisper(changes: Change[]): void {
    const receipt = this.#receipt;
    for (const { kind, bytes } of changes) {
      if (kind === Kind.Accept) this.#sendChunk(bytes.toString());
      else if (receipt === undefined) return;
      else if (kind === Kind.Copy) this.#take(receipt, bytes);
      else if (kind === Kind.Done || receipt.isVoid) receipt.end();
      else if (kind === Kind.Offer && (receipt.peer ??= bytes.toString()) === bytes.toString()) {
        this.#wait(receipt, SILENCE_TIMEOUT_MILLIS);
        this.#tell(receipt.peer, Kind.Accept);
      }
    }
  }

  #take(receipt: Receipt, bytes: Buffer): void {
    const { operations } = this;
    const write = writeIn(operations, bytes);
    const isOutdated = receipt.isVoid || receipt.keys.has(write.id) || write.tags.some((tag) => receipt.tags.has(tag));
    if (isOutdated || write.value === undefined || this.isChanged(write.id)) return;
    operations.writing.fill(() => operations.asRemote(() => operations.putWrite(write, false)));
    receipt.keys.delete(write.id);
  }

  #sendChunk(receiver: string): void {
    const { operations } = this;
    const transfer = this.#transfers.get(receiver);
    clearTimeout(transfer?.timer);
    const ids = transfer?.ids ?? operations.store.idsInOrderOfLeaving().reverse();
    const copies: Change[] = [];
    for (let bytes = 0; bytes < CHUNK_BYTES && ids.length > 0;) {
      const copy = copyOf(operations, ids.pop()!);
      if (copy !== undefined) bytes += copies[copies.push(copy) - 1].bytes.length;
    }
    const forget = (): unknown => this.#transfers.delete(receiver);
    if (ids.length === 0) forget();
    else this.#transfers.set(receiver, { ids, timer: setTimeout(forget, 2 * SILENCE_TIMEOUT_MILLIS).unref() });
    this.#tell(receiver, ids.length === 0 ? Kind.Done : Kind.Offer, copies);
  }

  #tell(to: string, kind: Kind, copies: Change[] = []): void {
    // If it is lost, the receiver's wait runs out.
    this.channel.whisper(to, [...copies, change(kind, this.channel.sender)]).catch(() => {});
  }

  #wait(receipt: Receipt, millis: number): void {
    clearTimeout(receipt.timer);
    receipt.timer = keepAliveFor(millis, () => {
      if (receipt.peer !== undefined) this.operations.log.warn('The process that was sending its entries fell silent.');
      receipt.end();
    });
  }
}
