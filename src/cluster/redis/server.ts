import { BackgroundTask, keepAliveFor } from '../../core/clock';
import { messageOf } from '../../core/errors';
import type { Argument, Client, ClientFactory } from './client';
import { ConnectionLost, describeRefusal, NotCarriedOut, type Outage, PASSING, READ_ONLY, refusalOf } from './failures';
import type { Script } from './script';
import type { RedisTarget } from './target';

/** None of these throws. */
export interface ServerListener {
  /** `mode` is what the server says that it is: `standalone`, `cluster` or `sentinel`. */
  onUp(server: Server, mode: string): void;
  onDown(server: Server): void;
  onMessage(server: Server, channel: string, message: Buffer): void;
  /** It has said that a key belongs elsewhere. */
  onMisdirected(): void;
}

/** Heartbeats are counted, and not timed, so that a pause of this process is not blamed on Redis. */
const MAX_SILENT_BEATS = 6;
/** A connection that has lasted so long has proved itself. */
const STEADY_BEATS = 4;
const CONNECT_TIMEOUT_MILLIS = 5000;
const LONGEST_RETRY_MILLIS = 1000;

/**
 * The two connections to one server, for commands and for subscriptions. They stand and fall together: at any failure both are
 * thrown away with all that was queued on them, and new ones are made soon.
 */
export class Server {
  isUp = false;
  /** Set while the last thing known is a failure. */
  outage: Outage | undefined;
  #clients: [commands: Client, subscriptions: Client] | undefined;
  readonly #loadedScripts = new Set<Script>();
  readonly #retry = new BackgroundTask(() => void this.#connect());
  #failures = 0;
  #beatsUp = 0;
  readonly #silentBeats = [0, 0];
  #reconnectsIfReadOnly = true;
  #isClosed = false;

  constructor(
    private readonly factory: ClientFactory,
    private readonly target: RedisTarget,
    private readonly listener: ServerListener,
    private readonly isDiscovered: boolean,
  ) {
    // Its listener must not hear of it before it has been made.
    void Promise.resolve().then(() => (this.#isClosed ? undefined : this.#connect()));
  }

  /** Commands are carried out in the order in which they are given. It rejects with one of the kinds in `failures.ts`. */
  send(args: readonly Argument[]): Promise<unknown> {
    return this.#over(0, (client) => client.send(args));
  }

  run(script: Script, keys: readonly string[], args: readonly Argument[]): Promise<unknown> {
    const start = this.#loadedScripts.has(script) ? ['EVALSHA', script.digest] : ['EVAL', script.source];
    if (this.isUp) this.#loadedScripts.add(script);
    return this.send((start as Argument[]).concat(String(keys.length), keys, args));
  }

  subscribe(channels: readonly string[]): Promise<unknown> {
    return this.#over(1, (client) => client.subscribe(channels));
  }

  unsubscribe(channels: readonly string[]): void {
    this.#over(1, (client) => client.unsubscribe(channels)).catch(() => {});
  }

  /** Resolves when every message that was published before has arrived. */
  async awaitMessages(): Promise<void> {
    await this.#over(1, (client) => client.send(['PING'])).catch((error) => {
      if (error instanceof ConnectionLost) throw error;
    });
  }

  /** Whoever calls this sees to it that a command is sent now and then. */
  onHeartbeat(): void {
    if (!this.isUp) return;
    if (++this.#beatsUp >= STEADY_BEATS) [this.#failures, this.#reconnectsIfReadOnly] = [0, true];
    if (Math.max(++this.#silentBeats[0], ++this.#silentBeats[1]) > MAX_SILENT_BEATS)
      this.fail('it has stopped answering');
    else if (this.#silentBeats[1] === 1) this.awaitMessages().catch(() => {});
  }

  /** Gives the connections up, and makes new ones soon. */
  fail(cause: unknown, isRefusal = this.#isRefusal(cause)): void {
    if (this.#clients === undefined) return;
    this.#disconnect();
    this.outage = { reason: describeRefusal(this.target.explain(cause)), isRefusal };
    this.#retry.repeat(Math.min(25 * 2 ** this.#failures++, LONGEST_RETRY_MILLIS) * (0.5 + Math.random() / 2));
    this.listener.onDown(this);
  }

  close(): void {
    this.#isClosed = true;
    this.#retry.cancel();
    this.#disconnect();
  }

  #over(connection: 0 | 1, send: (client: Client) => Promise<unknown>): Promise<unknown> {
    const clients = this.#clients;
    if (!this.isUp) return Promise.reject(new NotCarriedOut('it is not connected'));
    return send(clients![connection]).then(
      (reply) => ((this.#silentBeats[connection] = 0), reply),
      (error) => {
        if (this.target.deployment.isReply(error)) {
          this.#silentBeats[connection] = 0;
          throw this.#failureFor(messageOf(error), this.target.explain(error));
        }
        if (clients === this.#clients) this.fail(error);
        throw new ConnectionLost();
      },
    );
  }

  #failureFor(reply: string, shown: string): Error {
    const isReadOnly = READ_ONLY.test(reply);
    const isMisdirected = isReadOnly || reply.startsWith('MOVED');
    if (reply.startsWith('NOSCRIPT')) this.#loadedScripts.clear();
    if (isMisdirected && this.isDiscovered) this.listener.onMisdirected();
    else if (isReadOnly && this.#reconnectsIfReadOnly && this.isUp) this.#reconnect();
    else if (isMisdirected || !PASSING.test(reply)) {
      if (reply.startsWith('NOAUTH')) this.fail(shown, true);
      return refusalOf(shown);
    }
    return new NotCarriedOut(shown);
  }

  /** After a fail-over, the server's name may lead to the new primary. */
  #reconnect(): void {
    this.#reconnectsIfReadOnly = false;
    this.#disconnect();
    this.#retry.schedule(0);
    this.listener.onDown(this);
  }

  #isRefusal(cause: unknown): boolean {
    return (
      this.target.deployment.isReply(cause) && !PASSING.test(messageOf(cause)) && !/max number/.test(messageOf(cause))
    );
  }

  async #connect(): Promise<void> {
    const clients = (this.#clients = [] as unknown as [Client, Client]);
    const onFailure = (error: unknown): void => void (clients === this.#clients && this.fail(error));
    const onMessage = (channel: string, message: Buffer): void => {
      if (clients !== this.#clients) return;
      this.#silentBeats[1] = 0;
      this.listener.onMessage(this, channel, message);
    };
    const timer = keepAliveFor(CONNECT_TIMEOUT_MILLIS, () => onFailure('no answer to connecting')).unref();
    try {
      clients.push(this.factory.create({ onFailure }), this.factory.create({ onFailure, onMessage }));
      await Promise.all(clients.map((client) => client.connect()));
      const mode = await this.#modeOf(clients[0]);
      if (clients !== this.#clients) return;
      [this.isUp, this.outage, this.#beatsUp] = [true, undefined, 0];
      this.#silentBeats.fill(0);
      this.listener.onUp(this, mode);
    } catch (error) {
      onFailure(error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** No ACL can forbid HELLO. A proxy may not know it. */
  async #modeOf(client: Client): Promise<string> {
    try {
      const words = ((await client.send(['HELLO', '2'])) as unknown[]).map(String);
      return words[words.indexOf('mode') + 1];
    } catch (error) {
      if (/^ERR (unknown|unsupported) command/i.test(messageOf(error))) return 'standalone';
      throw error;
    }
  }

  #disconnect(): void {
    const clients = this.#clients;
    this.#clients = undefined;
    this.isUp = false;
    this.#loadedScripts.clear();
    clients?.forEach((client) => client.destroy());
  }
}
