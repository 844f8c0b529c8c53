import { messageOf } from '../../core/errors';
import type { Argument } from './client';
import { ConnectionLost, NotCarriedOut, type Outage } from './failures';
import type { Script } from './script';
import type { Server } from './server';
import { slotOf } from './slots';

/** None of these throws. */
export interface RouteListener {
  /** The route has come up or gone down, or its subscription has been granted or refused. */
  onChange(): void;
  onMessage?(channel: string, message: Buffer): void;
  onHeartbeat?(): void;
  /**
   * Finds out whether Redis still has what it should, and resolves to false if it has lost data. The routes of a server take
   * turns, one for each heartbeat. One that has nothing to check returns undefined.
   */
  check?(): Promise<boolean> | undefined;
}

/**
 * The way to the keys of one hash tag, whichever server has them. Its channels are subscribed to on that very server, where
 * messages are lost only together with the connection.
 */
export class Route {
  readonly slot: number;
  /** Those of a route that is down, or has no channels, are `none`. */
  subscription: 'none' | 'pending' | 'active' | 'refused' = 'none';
  /** Why the subscription was refused. */
  refusal: string | undefined;
  /** Changes whenever it may lead to another server. */
  connections = 0;
  isUp = false;
  isClosed = false;
  outage: Outage | undefined;
  /** Why the last command was put off, until one gets through. */
  delay: string | undefined;
  #server: Server | undefined;
  readonly #waiters = new Set<() => void>();

  constructor(
    key: string,
    readonly channels: readonly string[],
    readonly listener: RouteListener,
  ) {
    this.slot = slotOf(key);
  }

  get server(): Server | undefined {
    return this.#server;
  }

  /** Whether it is up, and knows whether it will hear of changes. */
  get isReady(): boolean {
    return this.isUp && this.subscription !== 'pending';
  }

  send(args: readonly Argument[]): Promise<unknown> {
    return this.isUp ? this.#server!.send(args) : this.#refuse();
  }

  run(script: Script, keys: readonly string[], args: readonly Argument[]): Promise<unknown> {
    return this.isUp ? this.#server!.run(script, keys, args) : this.#refuse();
  }

  /** Calls back once, at the next change; in the order of asking. Returns a function that calls that off. */
  onNextChange(callback: () => void): () => void {
    this.#waiters.add(callback);
    return () => this.#waiters.delete(callback);
  }

  /** For the link: the server that has the slot, or why there is none. */
  follow(server: Server | undefined, outage = server?.outage): void {
    const isUp = server?.isUp ?? false;
    if (server === this.#server && isUp === this.isUp && outage === this.outage) return;
    if (this.isUp) {
      if (this.channels.length > 0) this.#server!.unsubscribe(this.channels);
      [this.isUp, this.subscription] = [false, 'none'];
      this.connections++;
      if (isUp) this.#tell();
    }
    [this.#server, this.isUp, this.outage, this.delay] = [server, isUp, outage, undefined];
    if (isUp && this.channels.length > 0) {
      this.subscription = 'pending';
      void this.subscribe();
    }
    this.#tell();
  }

  /** Resolves to whether it was granted. */
  async subscribe(): Promise<boolean> {
    const { connections } = this;
    const failure: unknown = await this.#server!.subscribe(this.channels).then(
      () => undefined,
      (error: unknown) => error,
    );
    if (connections !== this.connections || failure instanceof ConnectionLost) return false;
    const before = this.subscription;
    this.subscription = failure === undefined ? 'active' : 'refused';
    this.refusal = failure === undefined ? undefined : messageOf(failure);
    if (this.subscription !== before) this.#tell();
    return failure === undefined;
  }

  #tell(): void {
    if (!this.isClosed) this.listener.onChange();
    const waiters = [...this.#waiters];
    this.#waiters.clear();
    for (const waiter of waiters) waiter();
  }

  #refuse(): Promise<never> {
    return Promise.reject(new NotCarriedOut('it is not connected'));
  }
}
