import type { RedisArgument, RedisClusterType } from 'redis';
import { withoutCaller } from '../../core/async-context';
import { BackgroundTask, keepAliveFor } from '../../core/clock';
import { crypto } from '../../core/crypto';
import { CacheException, messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import { SCRIPT } from './script';
import type { Client, RedisTarget } from './target';

/** One cache's use of the link. None of these throws. */
export interface LinkListener {
  onUp(): void;
  onDown(): void;
  onHeartbeat(): void;
}

/** The command may or may not have been carried out. */
export class ConnectionLost extends Error {}

const HEARTBEAT_MILLIS = 500;
/** Heartbeats are counted, and not timed, so that a pause of this process is not blamed on Redis. */
export const MAX_SILENT_BEATS = 6;
const CONNECT_TIMEOUT_MILLIS = 5000;
const LONGEST_RETRY_MILLIS = 1000;
/** Replies that mean that this server will not do, though another, or this one later, may. */
const UNAVAILABLE = /\b(CLUSTERDOWN|LOADING|READONLY|MASTERDOWN|TRYAGAIN|MOVED|BUSY|NOAUTH)\b/;

/**
 * A manager's two connections, for commands and for subscriptions. They stand and fall together: at any failure both are
 * thrown away with all that was queued on them, so the client never replays or resubscribes behind our back. They never
 * hold the process open; whoever waits for them does that.
 */
export class Link {
  isUp = false;
  /** Whether the last thing known is a failure. */
  isDown = false;
  readonly #listeners = new Set<LinkListener>();
  readonly #digest = crypto().createHash('sha1').update(SCRIPT).digest('hex');
  readonly #commandOptions: object;
  #clients: [commands: Client, subscriptions: Client] | undefined;
  readonly #retry = new BackgroundTask(() => void this.#connect());
  readonly #heartbeat = new BackgroundTask(() => this.#sendHeartbeat());
  #failures = 0;
  #silentBeats = 0;

  constructor(
    readonly target: RedisTarget,
    private readonly log: Log,
  ) {
    this.#commandOptions = { typeMapping: { [target.module.RESP_TYPES.BLOB_STRING]: Buffer }, timeout: undefined };
    withoutCaller(() => void this.#connect());
    this.#heartbeat.schedule(HEARTBEAT_MILLIS);
  }

  get isCluster(): boolean {
    return this.#clients !== undefined && 'masters' in this.#clients[0];
  }

  join(user: LinkListener): void {
    this.#listeners.add(user);
    if (this.isUp) withoutCaller(() => user.onUp());
  }

  leave(user: LinkListener, channels: string[]): void {
    this.#listeners.delete(user);
    if (this.isUp) this.#clients![1].unsubscribe(channels).catch(() => {});
  }

  async subscribe(channels: string[], listener: (message: Buffer, channel: Buffer) => void): Promise<void> {
    const clients = this.#clients;
    if (!this.isUp) throw new ConnectionLost();
    await clients![1].subscribe(
      channels,
      (message, channel) => clients === this.#clients && listener(message, channel),
      true,
    );
    if (clients !== this.#clients) throw new ConnectionLost();
    unref(clients![1]);
  }

  /** Runs the script. Commands for one cache are carried out in the order in which they are given. */
  run(keys: readonly string[], args: readonly RedisArgument[]): Promise<unknown> {
    const rest = [String(keys.length), ...keys, ...args];
    return this.send(keys[0], ['EVALSHA', this.#digest, ...rest], () => this.send(keys[0], ['EVAL', SCRIPT, ...rest]));
  }

  /** Gives the connections up, and makes new ones soon. */
  reset(cause: unknown): void {
    if (this.#clients === undefined) return;
    if (!this.isDown) this.log.warn(`Redis cannot be reached: ${this.target.explain(cause)}. Trying again.`);
    this.#disconnect();
    this.isDown = true;
    this.#retry.schedule(Math.min(25 * 2 ** this.#failures++, LONGEST_RETRY_MILLIS) * (0.5 + Math.random() / 2));
    for (const user of [...this.#listeners]) user.onDown();
  }

  /** A cache has made the whole round trip. */
  confirm(): void {
    this.isDown = false;
    this.#failures = 0;
  }

  close(): void {
    this.#retry.cancel();
    this.#heartbeat.cancel();
    this.#disconnect();
  }

  async send(key: string, args: RedisArgument[], withoutScript?: () => Promise<unknown>): Promise<unknown> {
    const clients = this.#clients;
    if (!this.isUp) throw new ConnectionLost();
    const [client] = clients!;
    try {
      const options = this.#commandOptions;
      const reply = await ('masters' in client
        ? client.sendCommand(key, false, args, options)
        : client.sendCommand(args, options));
      this.#silentBeats = 0;
      return reply;
    } catch (error) {
      if (clients !== this.#clients) throw new ConnectionLost();
      if (withoutScript !== undefined && messageOf(error).startsWith('NOSCRIPT')) return withoutScript();
      if (error instanceof this.target.module.ErrorReply && !UNAVAILABLE.test(error.message)) {
        this.#silentBeats = 0;
        // A cause would be logged whole, and is not checked for passwords.
        throw new CacheException(`Redis refused a command: ${this.target.explain(error)}`);
      }
      this.reset(error);
      throw new ConnectionLost();
    }
  }

  async #connect(): Promise<void> {
    const clients = (this.#clients = [this.target.create(), this.target.create()]);
    const fail = (error: unknown): void => void (clients === this.#clients && this.reset(error));
    const timer = keepAliveFor(CONNECT_TIMEOUT_MILLIS, () => fail('no answer to connecting')).unref();
    try {
      await Promise.all(
        clients.map(async (client) => {
          client.on('error', fail).on('node-error', fail);
          unref(client);
          // A client that is destroyed while it connects may connect all the same.
          await client.connect().finally(() => (clients === this.#clients ? unref(client) : destroy(client)));
        }),
      );
      if (clients !== this.#clients) return;
      this.isUp = true;
      this.#silentBeats = 0;
      for (const user of [...this.#listeners]) user.onUp();
    } catch (error) {
      fail(error);
    } finally {
      clearTimeout(timer);
    }
  }

  #disconnect(): void {
    const clients = this.#clients;
    this.#clients = undefined;
    this.isUp = false;
    clients?.forEach(destroy);
  }

  #sendHeartbeat(): void {
    this.#heartbeat.schedule(HEARTBEAT_MILLIS);
    if (this.isUp && this.#listeners.size > 0 && ++this.#silentBeats > MAX_SILENT_BEATS)
      this.reset('it has stopped answering');
    if (this.isUp) this.#clients!.forEach(unref);
    for (const user of [...this.#listeners]) user.onHeartbeat();
  }
}

function unref(client: Client): void {
  if (!('masters' in client)) return client.unref();
  const { masters, pubSubNode }: RedisClusterType = client;
  for (const node of [...masters, pubSubNode]) node?.client?.unref();
}

function destroy(client: Client): void {
  try {
    client.destroy();
  } catch {
    // It was closed already.
  }
}
