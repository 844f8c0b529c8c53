import { messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import { decodeMessage, type Notification, SENDER_LENGTH } from '../redis/messages';
import type { Route } from '../redis/route';
import type { Head } from './head';
import type { Pipeline, PipelineOwner } from './pipeline';

export interface FeedListener {
  /** In the order in which Redis took them. It may throw, if a change cannot be understood. */
  onChanges(changes: Notification[], isOwn: boolean): void;
  /** Changes were missed, or may have been. */
  onGap(): void;
  /** It has come into step, or fallen out of it, or an attempt has failed. */
  onChange(): void;
}

/** A message is its version, the stamp of the one before it, its sender, whether it has evictions, the head, and the changes. */
const enum At {
  Before = 1,
  Sender = 9,
  HasEvictions = At.Sender + SENDER_LENGTH,
  HeadLength = At.HasEvictions + 1,
  Head = At.HeadLength + 2,
}
const VERSION = '2'.charCodeAt(0);

/**
 * The changes of one bucket, from all processes, in one order.
 *
 * Publish and subscribe loses messages without a word. So each names the one before it, and the head names the last. Once the
 * feed has subscribed and compared the head with what it last heard, it is in step.
 */
export class Feed {
  isSynced = false;
  /** Whether the first attempt to get into step has come to an end. */
  isSettled = false;
  /** Undefined until it has first been in step. */
  #lastHeard: number | undefined;
  /** The stamp of a head that may be ahead of the messages. */
  #skipTo = 0;
  #messages = 0;
  #syncing: object | undefined;

  constructor(
    private readonly bucket: Pick<PipelineOwner, 'learn' | 'head'>,
    private readonly route: Route,
    private readonly pipeline: Pipeline,
    private readonly sender: string,
    private readonly listener: FeedListener,
    private readonly log: Log,
  ) {}

  /** For each change of the route, and for a heartbeat while it is out of step. */
  follow(isRetry: boolean): void {
    const { route } = this;
    if (isRetry && (this.isSynced || this.#syncing !== undefined || route.subscription !== 'active')) return;
    this.#syncing = undefined;
    this.#setState(false, this.isSettled || route.outage !== undefined);
    if (route.isReady) void this.#sync();
  }

  onMessage(message: Buffer): void {
    try {
      if (message[0] !== VERSION) throw new Error('its version is not known');
      const end = At.Head + message.readUInt16LE(At.HeadLength);
      const { published } = this.bucket.learn(message.subarray(At.Head, end));
      this.#messages++;
      if (published > this.#skipTo) {
        const isGap = this.#lastHeard !== undefined && message.readDoubleLE(At.Before) !== this.#lastHeard;
        if (isGap || (this.#lastHeard === undefined && this.isSettled && this.pipeline.isUsed)) this.listener.onGap();
        [this.#lastHeard, this.#skipTo] = [published, 0];
      }
      const isOwn = message.toString('latin1', At.Sender, At.HasEvictions) === this.sender;
      if (!isOwn || message[At.HasEvictions] !== 0)
        this.listener.onChanges(decodeMessage(message.subarray(end)), isOwn);
    } catch (error) {
      const consequence = 'What this process held of the cache is dropped';
      this.log.warnOnce('message', `A message from Redis cannot be used: ${messageOf(error)}. ${consequence}.`);
      this.listener.onGap();
    }
  }

  /** Resolves to false if Redis has lost data, or changed without a message. */
  async check(): Promise<boolean> {
    const [{ route }, heard, { connections }] = [this, this.#lastHeard, this.route];
    let head: Head;
    try {
      head = await this.pipeline.fetchHead();
      if (this.isSynced && head.published > this.#lastHeard!) await route.server!.awaitMessages();
    } catch (error) {
      if (connections === route.connections) this.#setState(false, true);
      throw error;
    }
    const isSound = heard === undefined || (head.published >= heard && head.published <= this.#lastHeard!);
    if (isSound || !this.isSynced || connections !== route.connections) return true;
    this.#lastHeard = this.#skipTo = head.published;
    this.listener.onGap();
    return false;
  }

  async #sync(): Promise<void> {
    const [attempt, messages, wasUsed] = [(this.#syncing = {}), this.#messages, this.pipeline.isUsed];
    const head = await this.pipeline.fetchHead().catch(() => undefined);
    if (this.#syncing !== attempt) return;
    this.#syncing = undefined;
    if (head === undefined || this.route.subscription !== 'active') return this.#setState(false, true);
    // A message that came meanwhile has shown whether there is a gap.
    if (messages === this.#messages && head.published !== this.#lastHeard) {
      if (wasUsed) this.listener.onGap();
      this.#lastHeard = this.#skipTo = head.published;
    }
    this.#setState(true, true);
  }

  #setState(isSynced: boolean, isSettled: boolean): void {
    if (isSynced === this.isSynced && isSettled === this.isSettled) return;
    [this.isSynced, this.isSettled] = [isSynced, isSettled];
    this.listener.onChange();
  }
}
