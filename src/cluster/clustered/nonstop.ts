import type { CacheSettings } from '../../config/generated/settings';
import { keepAliveFor } from '../../core/clock';
import { IllegalStateException, NonStopCacheException } from '../../core/errors';
import type { Channel } from '../redis/channel';
import { ConnectionLost } from '../redis/link';

export interface Attempt {
  /** A command that must not be carried out twice is not sent again after a lost connection. */
  readonly isOnce?: boolean;
  readonly isBulk?: boolean;
}

const DEFAULT_TIMEOUT_MILLIS = 30_000;

/** Bounds every wait for Redis, and knows what `<nonstop>` wants done when the time is up. */
export class Nonstop {
  readonly readsLocally: boolean;
  readonly throwsOnRead: boolean;
  readonly throwsOnWrite: boolean;
  readonly #timeoutMillis: number;
  readonly #bulkFactor: number;
  readonly #isImmediate: boolean;
  #pending = 0;
  #hasJustTimedOut = false;
  #onIdle: (() => void) | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly cache: CacheSettings,
  ) {
    const given = cache.terracotta?.nonstop;
    const settings = given?.enabled === false ? undefined : given;
    const behaviour = settings?.timeoutBehavior?.type ?? 'exception';
    this.readsLocally = behaviour.startsWith('localReads');
    this.throwsOnRead = behaviour === 'exception';
    this.throwsOnWrite = behaviour === 'exception' || behaviour === 'localReadsAndExceptionOnWrite';
    this.#timeoutMillis = Math.max(1, settings?.timeoutMillis ?? DEFAULT_TIMEOUT_MILLIS);
    this.#bulkFactor = Math.max(1, settings?.bulkOpsTimeoutMultiplyFactor ?? 10);
    this.#isImmediate = settings?.immediateTimeout ?? false;
  }

  /** Whether the last wait was in vain, and Redis is still away. The next step of an operation need not wait again. */
  get isUnreachable(): boolean {
    return this.#hasJustTimedOut && !this.channel.isSynced;
  }

  /** Resolves when no command is under way, or the time is up. Undefined if none is. */
  idle(millis: number): Promise<void> | undefined {
    if (this.#pending === 0 || this.channel.link.isDown) return undefined;
    return new Promise((resolve) => {
      const timer = keepAliveFor(millis, resolve);
      // A turn later, since an answer may lead straight to another command.
      this.#onIdle = () => setImmediate(() => this.#pending === 0 && (clearTimeout(timer), resolve()));
    });
  }

  /** Sends a command once the channel is in step. One that has timed out is never sent afterwards. */
  attempt<T>(send: () => Promise<T>, { isOnce, isBulk }: Attempt = {}): Promise<T> {
    const { channel } = this;
    return new Promise((resolve, reject) => {
      let isOver = false;
      let stopWaiting: (() => void) | undefined;
      this.#pending++;
      const end = (): void => {
        if (!isOver && --this.#pending === 0) this.#onIdle?.();
        isOver = true;
        this.#hasJustTimedOut = false;
        clearTimeout(timer);
        stopWaiting?.();
      };
      const fail = (error: Error): void => (end(), reject(error));
      const giveUp = (why: string): void => {
        fail(new NonStopCacheException(`Redis ${why}, for cache "${this.cache.name}".`));
        this.#hasJustTimedOut = true;
      };
      const millis = this.#timeoutMillis * (isBulk ? this.#bulkFactor : 1);
      const timer = keepAliveFor(millis, () => giveUp(`did not answer within ${millis} ms`));
      const go = (): void => {
        if (isOver) return;
        if (channel.isClosed) return fail(new IllegalStateException(`The cache "${this.cache.name}" was shut down.`));
        if (!channel.isSynced) {
          if (this.#isImmediate && channel.link.isDown) giveUp('cannot be reached');
          else stopWaiting = channel.onNextState(go);
          return;
        }
        send().then(
          (reply) => (end(), resolve(reply)),
          (error: Error) => {
            if (!(error instanceof ConnectionLost)) fail(error);
            else if (isOnce && !channel.isClosed) giveUp('was lost before it answered');
            else go();
          },
        );
      };
      go();
    });
  }
}
