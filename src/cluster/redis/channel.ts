import type { RedisArgument } from 'redis';
import type { CacheConfiguration } from '../../config/cache-configuration';
import { keepAliveFor } from '../../core/clock';
import { crypto } from '../../core/crypto';
import { messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { Lifetimes } from '../../store/lifetimes';
import { ConnectionLost, type Link, type LinkListener, MAX_SILENT_BEATS } from './link';
import { type Notification, decodeMessage, encodeMessage, escapeName, Kind } from './messages';
import { SENDER_LENGTH } from './script';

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
  /** A lock or load of the key was given up. */
  onFree?(key: string): void;
}

/** What a channel has to know of its cache. */
export interface ChannelOwner {
  readonly configuration: CacheConfiguration;
  readonly lifetimes: Lifetimes;
  readonly log: Log;
}

const ID_LENGTH = 20;
const KEYS = ['head', 'entries', 'deadlines', 'order', 'tags', 'loads', 'changed'];

/**
 * The changes of one cache, from all processes, in one order.
 *
 * Publish and subscribe loses messages without a word. So Redis keeps the id of the cache's last message, its head, and
 * each message names the one before it. A message that does not follow the last one seen shows a gap. A heartbeat reads
 * the head, which shows a subscription that has gone deaf and a Redis that has lost its data. After connecting, the
 * channel sends itself a handshake: once that is back, it is in step.
 */
export class Channel implements LinkListener {
  readonly sender = crypto()
    .randomBytes(SENDER_LENGTH / 2)
    .toString('hex');
  isSynced = false;
  readonly #prefix: string;
  readonly #keys: string[];
  readonly #name: string;
  readonly #waiters = new Set<() => void>();
  /** Until it is first in step. */
  #startedAt = performance.now();
  #sent = 0;
  #head: string | undefined;
  #handshakeId: string | undefined;
  /** Whether a failure came before the first message, so that there is no telling what was missed. */
  #hasFailed: boolean;
  #isBehind = false;
  #beatsWithoutMessage = 0;
  #isClosed = false;
  #handler!: ChannelHandler;

  constructor(
    readonly link: Link,
    managerName: string,
    private readonly owner: ChannelOwner,
  ) {
    this.#prefix = `ehcache:{${escapeName(managerName)}:${escapeName(owner.configuration.getName()!)}}`;
    this.#keys = KEYS.map((name) => `${this.#prefix}:${name}`);
    this.#name = `${this.#prefix}:${link.target.database}`;
    this.#hasFailed = link.isDown;
  }

  /** Subscribes. A handler usually needs the channel, so it is given apart. */
  open(handler: ChannelHandler): void {
    this.#handler = handler;
    this.link.join(this);
  }

  /** For a message, a version of an entry or a lease. No other has it. */
  newId(): string {
    this.#sent = (this.#sent + 1) >>> 0;
    return this.sender + this.#sent.toString(16).padStart(ID_LENGTH - SENDER_LENGTH, '0');
  }

  /** Runs an operation of the script. `lockedKey` is the key whose lock it concerns. */
  run(operation: string, args: readonly RedisArgument[] = [], id = this.newId(), lockedKey?: string): Promise<unknown> {
    const { lifetimes, configuration } = this.owner;
    const { timeToLiveSeconds: live, timeToIdleSeconds: idle } = lifetimes.defaults;
    const context = [lifetimes.tick(), live * 1000, idle * 1000, configuration.settings.maxEntriesInCache ?? 0];
    const keys = lockedKey === undefined ? this.#keys : [...this.#keys, `${this.#prefix}:lock:${lockedKey}`];
    return this.link.run(keys, [
      operation,
      this.#name,
      id,
      ...context.map(String),
      lifetimes.isSystemTime ? '1' : '',
      ...args,
    ]);
  }

  /** An entry's metadata and value as they are, or nulls. It costs far less than the script. */
  peek(key: string): Promise<unknown> {
    const entries = this.#keys[1];
    return this.link.send(entries, ['HMGET', entries, `t${key}`, `v${key}`]);
  }

  /** Resolves to the number of subscribers on that server. If it fails, the link is made anew. */
  async publish(changes: readonly Notification[], id = this.newId()): Promise<number> {
    try {
      return (await this.run(
        'publish',
        [encodeMessage(changes), changes[0]?.kind === Kind.Wanted ? '' : '1'],
        id,
      )) as number;
    } catch (error) {
      this.#fail(error);
      return 0;
    }
  }

  sendTo(to: string, changes: readonly Notification[]): Promise<unknown> {
    return this.run('whisper', [to, encodeMessage(changes)]);
  }

  /** Calls back once, at the next change of state; in the order of asking. Returns a function that calls that off. */
  onNextState(callback: () => void): () => void {
    this.#waiters.add(callback);
    return () => this.#waiters.delete(callback);
  }

  /** Resolves when the channel is in step, or the attempt has failed. */
  async settled(): Promise<void> {
    if (this.isSynced || this.link.isDown || this.#isClosed) return;
    const keepAlive = keepAliveFor(0, () => {});
    await new Promise<void>((resolve) => this.onNextState(resolve));
    clearTimeout(keepAlive);
  }

  close(): void {
    this.#isClosed = true;
    this.isSynced = false;
    this.link.leave(this, this.#channels);
    this.#wake();
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  onUp(): void {
    this.#beatsWithoutMessage = 0;
    this.link
      .subscribe(this.#channels, (message, channel) => this.#receive(message, channel.toString()))
      .then(() => this.#handshake())
      .catch((error) => this.#fail(error));
  }

  onDown(): void {
    this.#hasFailed = true;
    this.#unsync();
    this.#wake();
  }

  onHeartbeat(): void {
    this.#handler.onHeartbeat?.();
    if (!this.link.isUp) return;
    this.#beatsWithoutMessage++;
    if (!this.isSynced && this.#beatsWithoutMessage > MAX_SILENT_BEATS) return this.link.reset('no messages arrive');
    if (this.isSynced && this.#isBehind) this.#handshake();
    const seen = this.#head;
    this.run('head').then(
      (head) => (this.#isBehind = seen === this.#head && String(head) !== seen),
      (error) => this.#fail(error),
    );
  }

  get #channels(): string[] {
    return [this.#name, `${this.#name}:free`, `${this.#name}:${this.sender}`];
  }

  #handshake(): void {
    if (this.#isClosed) return;
    this.#unsync();
    this.#beatsWithoutMessage = 0;
    this.run('greet', [], (this.#handshakeId = this.newId())).catch((error) => this.#fail(error));
  }

  #unsync(): void {
    this.#isBehind = false;
    if (!this.isSynced) return;
    this.isSynced = false;
    this.#handler.onUnsynced?.();
  }

  #receive(message: Buffer, channel: string): void {
    if (this.#isClosed) return;
    try {
      if (channel === this.#name) this.#onMessage(message);
      else if (channel.endsWith(':free')) this.#handler.onFree?.(message.toString());
      else this.#handler.onDirectMessage?.(decodeMessage(message));
    } catch (error) {
      const consequence = 'What this process held of the cache is dropped';
      this.owner.log.warnOnce('message', `A message from Redis cannot be used: ${messageOf(error)}. ${consequence}.`);
      this.owner.log.guard('Emptying the cache', () => this.#handler.onGap());
    }
  }

  #onMessage(message: Buffer): void {
    const [before, id] = [0, ID_LENGTH].map((at) => message.toString('latin1', at, at + ID_LENGTH));
    const isGap = this.#head === undefined ? this.#hasFailed : before !== this.#head;
    this.#head = id;
    this.#isBehind = false;
    this.#beatsWithoutMessage = 0;
    if (isGap) this.#handler.onGap();
    const changes = decodeMessage(message.subarray(2 * ID_LENGTH));
    const isHandshake = changes[0]?.kind === Kind.Handshake;
    if (!isHandshake) return this.#handler.onChanges(changes, id, id.startsWith(this.sender));
    if (id !== this.#handshakeId) return;
    // A handshake tells how long ago the last change was made.
    if (Number(changes[0].bytes.toString()) <= performance.now() - this.#startedAt) this.#handler.onLateStart?.();
    this.#startedAt = Infinity;
    this.isSynced = true;
    this.link.confirm();
    this.#handler.onSynced?.();
    this.#wake();
  }

  #wake(): void {
    const waiters = [...this.#waiters];
    this.#waiters.clear();
    for (const waiter of waiters) waiter();
  }

  #fail(error: unknown): void {
    if (!(error instanceof ConnectionLost) && !this.#isClosed) this.link.reset(error);
  }
}
