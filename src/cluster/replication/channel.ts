import { keepAliveFor } from '../../core/clock';
import { messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { Argument } from '../redis/client';
import { ConnectionLost, NotCarriedOut } from '../redis/failures';
import type { Link } from '../redis/link';
import {
  decodeMessage,
  encodeMessage,
  ID_LENGTH,
  type Ids,
  Kind,
  type Notification,
  notification,
} from '../redis/messages';
import { Route, type RouteListener } from '../redis/route';
import { ABSENT_KEY, type Script } from '../redis/script';
import { namesOf } from '../upgrade/old-processes';
import { GREET, NO_HEAD, PUBLISH } from './channel-scripts';

/** What a cache does with its channel. `onChanges` may throw, if a change cannot be understood. */
export interface ChannelHandler {
  /** In the order in which Redis took them. `id` begins with the sender. */
  onChanges(changes: Notification[], id: string, isOwn: boolean): void;
  /** Changes were missed, or may have been. */
  onGap(): void;
  /** Others made changes between the cache's start and its first subscription. */
  onLateStart?(): void;
  onSynced?(): void;
  onUnsynced?(): void;
  onHeartbeat?(): void;
  /** A message for this process alone. */
  onDirectMessage?(changes: Notification[]): void;
}

/** A handshake that has not come back after so many heartbeats is sent again. */
const HANDSHAKE_BEATS = 6;

/**
 * The changes of one replicated cache, or of one in layout 1, from all processes, in one order.
 *
 * Publish and subscribe loses messages without a word. So Redis keeps the id of the cache's last message, its head, and
 * each message names the one before it. A message that does not follow the last one seen shows a gap. Heartbeats read
 * the head now and then, which shows a Redis that has lost its data. After connecting, the channel sends itself a handshake:
 * once that is back, it is in step.
 */
export class Channel implements RouteListener {
  isSynced = false;
  /** Whether the last thing known is a failure. */
  isDown = false;
  isClosed = false;
  /** Hears that all processes are to go on under other keys. */
  onMoved: (() => void) | undefined;
  /** What its keys begin with, and the way to them. */
  prefix = '';
  route!: Route;
  #name = '';
  readonly #waiters = new Set<() => void>();
  /** Until it is first in step. */
  #startedAt = performance.now();
  #head: string | undefined;
  #handshakeId: string | undefined;
  #beatsSinceHandshake = 0;
  /** Whether a failure came before the first message, so that there is no telling what was missed. */
  #hasFailed = false;
  #handler!: ChannelHandler;

  constructor(
    readonly link: Link,
    readonly cacheName: string,
    readonly ids: Ids,
    private readonly log: Log,
  ) {}

  /** Subscribes, in place of any earlier subscription. `isBesideOld` lets others tell this process from those of old releases. */
  open(handler: ChannelHandler, keyPrefix: string, isBesideOld: boolean): void {
    const names = namesOf(this.link, keyPrefix, this.cacheName);
    if (this.route !== undefined) {
      this.link.drop(this.route);
      this.#unsync();
      [this.#head, this.#hasFailed] = [undefined, true];
    }
    [this.#handler, this.prefix, this.#name] = [handler, names.prefix, names.channel];
    const channels = [names.channel, `${names.channel}:${this.ids.sender}`];
    this.route = new Route(names.prefix, isBesideOld ? [...channels, names.freed, names.newRelease] : channels, this);
    this.link.open(this.route);
  }

  /** Resolves to the number of subscribers on that server. If it fails, the channel has to get into step again. */
  async publish(changes: readonly Notification[], id = this.ids.next()): Promise<number> {
    const isChange = changes[0]?.kind !== Kind.Wanted;
    return ((await this.#run(PUBLISH, [id, encodeMessage(changes), isChange ? '1' : ''])) as number | undefined) ?? 0;
  }

  sendTo(to: string, changes: readonly Notification[]): Promise<unknown> {
    return this.route.send(['PUBLISH', `${this.#name}:${to}`, encodeMessage(changes)]);
  }

  /** Resolves when the channel is in step, or the attempt has failed. */
  async settled(): Promise<void> {
    if (this.isSynced || this.isDown || this.isClosed) return;
    const keepAlive = keepAliveFor(0, () => {});
    await new Promise<void>((resolve) => this.#waiters.add(resolve));
    clearTimeout(keepAlive);
  }

  /** An attempt to get into step has failed. */
  fail(): void {
    this.#hasFailed = this.isDown = true;
    this.#handshakeId = undefined;
    this.#unsync();
    this.#wake();
  }

  close(): void {
    this.isClosed = true;
    this.isSynced = false;
    if (this.route !== undefined) this.link.drop(this.route);
    this.#wake();
  }

  onChange(): void {
    const { subscription, outage, refusal } = this.route;
    if (subscription === 'active') return this.#handshake();
    if (subscription === 'refused') this.log.warnOnce('subscription', `Its subscription was not granted. ${refusal}`);
    this.#handshakeId = undefined;
    if (subscription === 'refused' || outage !== undefined) this.fail();
    else this.#unsync();
  }

  onMessage(channel: string, message: Buffer): void {
    try {
      if (channel === this.#name) this.#onMessage(message);
      else if (channel.endsWith(':free')) this.#handler.onChanges([{ kind: Kind.Freed, bytes: message }], '', true);
      else this.#handler.onDirectMessage?.(decodeMessage(message));
    } catch (error) {
      const consequence = 'What this process held of the cache is dropped';
      this.log.warnOnce('message', `A message from Redis cannot be used: ${messageOf(error)}. ${consequence}.`);
      this.log.guard('Emptying the cache', () => this.#handler.onGap());
    }
  }

  onHeartbeat(): void {
    this.#handler.onHeartbeat?.();
    if (this.isSynced || this.route.subscription !== 'active') return;
    if (this.#handshakeId === undefined || ++this.#beatsSinceHandshake > HANDSHAKE_BEATS) this.#handshake();
  }

  check(): Promise<boolean> | undefined {
    return this.isSynced ? this.#compareHeads() : undefined;
  }

  /** Tells all processes that they are to go on under other keys. */
  announceMove(): Promise<unknown> {
    return this.publish([notification(Kind.Moved)]);
  }

  async #compareHeads(): Promise<boolean> {
    const [{ route }, seen] = [this, this.#head];
    const head = await route.send(['GET', `${this.prefix}:head`]).catch((error) => {
      if (error instanceof NotCarriedOut && route === this.route) this.#unsync();
      throw error;
    });
    if (((head as Buffer | null)?.toString() ?? NO_HEAD) === seen) return true;
    await route.server?.awaitMessages();
    if (seen !== this.#head || !this.isSynced) return true;
    this.#handshake();
    return false;
  }

  #handshake(): void {
    this.#unsync();
    this.#beatsSinceHandshake = 0;
    void this.#run(GREET, [(this.#handshakeId = this.ids.next())]);
  }

  async #run(script: Script, args: Argument[], mayRetry = true): Promise<unknown> {
    const { route, prefix } = this;
    const keys = ['head', 'changed', ABSENT_KEY].map((name) => `${prefix}:${name}`);
    try {
      return await route.run(script, keys, [this.#name, ...args]);
    } catch (error) {
      if (error instanceof ConnectionLost || route !== this.route || this.isClosed) return undefined;
      if (!(error instanceof NotCarriedOut)) this.log.warnOnce('publish', `It cannot publish. ${messageOf(error)}`);
      else if (mayRetry && error.message.startsWith('NOSCRIPT')) return this.#run(script, args, false);
      this.fail();
      return undefined;
    }
  }

  #unsync(): void {
    if (!this.isSynced) return;
    [this.isSynced, this.#handshakeId] = [false, undefined];
    this.#handler.onUnsynced?.();
  }

  #onMessage(message: Buffer): void {
    const [before, id] = [0, ID_LENGTH].map((at) => message.toString('latin1', at, at + ID_LENGTH));
    const isGap = this.#head === undefined ? this.#hasFailed : before !== this.#head;
    this.#head = id;
    if (isGap) this.#handler.onGap();
    const changes = decodeMessage(message.subarray(2 * ID_LENGTH));
    if (changes[0]?.kind === Kind.Moved) return this.onMoved?.();
    if (changes[0]?.kind !== Kind.Handshake)
      return this.#handler.onChanges(changes, id, id.startsWith(this.ids.sender));
    if (id !== this.#handshakeId) return;
    // A handshake tells how long ago the last change was made.
    if (Number(changes[0].bytes.toString()) <= performance.now() - this.#startedAt) this.#handler.onLateStart?.();
    this.#startedAt = Infinity;
    [this.isSynced, this.isDown] = [true, false];
    this.#handler.onSynced?.();
    this.#wake();
  }

  #wake(): void {
    for (const waiter of this.#waiters) waiter();
    this.#waiters.clear();
  }
}
