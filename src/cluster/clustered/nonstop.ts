import type { CacheSettings } from '../../config/generated/settings';
import { withoutCaller } from '../../core/async-context';
import { keepAliveFor } from '../../core/clock';
import { IllegalStateException, NonStopCacheException } from '../../core/errors';
import { ConnectionLost, NotCarriedOut } from '../redis/failures';
import type { Route } from '../redis/route';

/** A `bulk` call waits longer. A `background` one is waited for neither by shutdown nor by the process. */
export type Patience = 'normal' | 'bulk' | 'background';

const DEFAULT_TIMEOUT_MILLIS = 30_000;
const RETRY_MILLIS = 50;

/** One wait for Redis. Once it is over, its command is not sent any more. */
export class Call<T> {
  isOver = false;
  readonly promise: Promise<T>;
  #resolve!: (value: T) => void;
  #reject!: (error: Error) => void;

  constructor(
    readonly route: Route,
    private readonly timeout: SharedTimeout,
  ) {
    this.promise = new Promise((resolve, reject) => ((this.#resolve = resolve), (this.#reject = reject)));
    timeout.add(this);
  }

  resolve(value: T): void {
    if (this.#end()) this.#resolve(value);
  }

  reject(error: Error): void {
    if (this.#end()) this.#reject(error);
  }

  #end(): boolean {
    if (this.isOver) return false;
    this.isOver = true;
    this.timeout.onCallEnded();
    return true;
  }
}

type AnyCall = Pick<Call<unknown>, 'route' | 'reject' | 'isOver'>;

/** One timer for the calls that begin within a millisecond. */
export class SharedTimeout {
  readonly calls: AnyCall[] = [];
  readonly startedAt = performance.now();
  /** Of the calls that are not over. Once that has fallen to 0, it takes no more. */
  open = 0;
  readonly #timer: NodeJS.Timeout;

  constructor(
    millis: number,
    readonly isBackground: boolean,
    onTimeout: (calls: AnyCall[]) => void,
    private readonly onEnd: (timeout: SharedTimeout) => void,
  ) {
    const start = (): NodeJS.Timeout => keepAliveFor(millis, () => onTimeout(this.calls));
    this.#timer = isBackground ? withoutCaller(start).unref() : start();
  }

  add(call: AnyCall): void {
    this.calls.push(call);
    this.open++;
  }

  onCallEnded(): void {
    if (--this.open > 0) return;
    clearTimeout(this.#timer);
    this.calls.length = 0;
    this.onEnd(this);
  }
}

/** Bounds every wait for Redis, and knows what `<nonstop>` wants done when the time is up. */
export class Nonstop {
  readonly readsLocally: boolean;
  readonly throwsOnRead: boolean;
  readonly throwsOnWrite: boolean;
  isClosed = false;
  readonly #millis: Record<Patience, number>;
  readonly #isImmediate: boolean;
  readonly #running = new Set<SharedTimeout>();
  readonly #latest: Partial<Record<Patience, SharedTimeout>> = {};
  /** For each route that was waited for in vain, its count of connections then. */
  readonly #givenUp = new WeakMap<Route, number>();
  #onIdle: (() => void) | undefined;

  constructor(private readonly cache: CacheSettings) {
    const given = cache.terracotta?.nonstop;
    const settings = given?.enabled === false ? undefined : given;
    const behaviour = settings?.timeoutBehavior?.type ?? 'exception';
    this.readsLocally = behaviour.startsWith('localReads');
    this.throwsOnRead = behaviour === 'exception';
    this.throwsOnWrite = behaviour === 'exception' || behaviour === 'localReadsAndExceptionOnWrite';
    const normal = Math.max(1, settings?.timeoutMillis ?? DEFAULT_TIMEOUT_MILLIS);
    const bulk = normal * Math.max(1, settings?.bulkOpsTimeoutMultiplyFactor ?? 10);
    this.#millis = { normal, bulk, background: Math.max(normal, DEFAULT_TIMEOUT_MILLIS) };
    this.#isImmediate = settings?.immediateTimeout ?? false;
  }

  get bulkMillis(): number {
    return this.#millis.bulk;
  }

  /** For a call that is made at once. */
  timeoutFor(patience: Patience): SharedTimeout {
    const latest = this.#latest[patience];
    if (latest !== undefined && latest.open > 0 && performance.now() - latest.startedAt < 1) return latest;
    const millis = this.#millis[patience];
    const onTimeout = (calls: AnyCall[]): void => this.#giveUp(calls, millis);
    const timeout = new SharedTimeout(millis, patience === 'background', onTimeout, this.#onEnd);
    this.#running.add(timeout);
    return (this.#latest[patience] = timeout);
  }

  /** Whether the last wait was in vain, and the server is still away. The next step of an operation need not wait again. */
  hasGivenUpOn(route: Route): boolean {
    return !route.isUp && this.#givenUp.get(route) === route.connections;
  }

  /** For a route that is not ready: the error with which its calls fail at once, if they do. */
  reasonNotToWait({ outage, isClosed }: Route): Error | undefined {
    if (isClosed) return this.#shutDown();
    if (outage === undefined || !(outage.isRefusal || this.#isImmediate)) return undefined;
    return this.#error(outage.isRefusal ? 'refuses the connection' : 'cannot be reached', outage.reason);
  }

  lostReply(): Error {
    return this.#error('was lost before it answered', 'the write may or may not have been made');
  }

  /** Sends one command once the route is ready. Unless it `isRepeatable`, it fails if its reply is lost. */
  attempt<T>(route: Route, send: () => Promise<unknown>, patience: Patience, isRepeatable: boolean): Promise<T> {
    const call = new Call<T>(route, this.timeoutFor(patience));
    let stopWaiting: (() => void) | undefined;
    const go = (): void => {
      if (call.isOver) return;
      if (!route.isReady) {
        const error = this.reasonNotToWait(route);
        if (error !== undefined) call.reject(error);
        else stopWaiting = route.onNextChange(go);
        return;
      }
      send().then(
        (reply) => ((route.delay = undefined), call.resolve(reply as T)),
        (error: Error) => {
          if (error instanceof NotCarriedOut) {
            route.delay = error.message;
            if (error.message.startsWith('NOSCRIPT')) go();
            else setTimeout(go, RETRY_MILLIS).unref();
          } else if (!(error instanceof ConnectionLost)) call.reject(error);
          else if (isRepeatable) go();
          else call.reject(this.lostReply());
        },
      );
    };
    go();
    call.promise.catch(() => stopWaiting?.());
    return call.promise;
  }

  /** Resolves when no call is under way that Redis may still answer, or the time is up. Undefined if none is. */
  idle(millis: number): Promise<void> | undefined {
    const isBusy = (): boolean =>
      [...this.#running].some(
        ({ calls, isBackground }) => !isBackground && calls.some((call) => !call.isOver && !call.route.outage),
      );
    if (!isBusy()) return undefined;
    return new Promise((resolve) => {
      const timer = keepAliveFor(millis, resolve);
      // A turn later, since an answer may lead straight to another command.
      this.#onIdle = () => setImmediate(() => isBusy() || (clearTimeout(timer), resolve()));
    });
  }

  close(): void {
    this.isClosed = true;
    for (const { calls } of [...this.#running]) for (const call of [...calls]) call.reject(this.#shutDown());
  }

  readonly #onEnd = (timeout: SharedTimeout): void => {
    this.#running.delete(timeout);
    this.#onIdle?.();
  };

  #giveUp(calls: AnyCall[], millis: number): void {
    for (const call of calls.filter(({ isOver }) => !isOver)) {
      const { route } = call;
      this.#givenUp.set(route, route.connections);
      call.reject(this.#error(`did not answer within ${millis} ms`, route.outage?.reason ?? route.delay));
    }
  }

  #error(what: string, reason: string | undefined): Error {
    return new NonStopCacheException(`Redis ${what}, for cache "${this.cache.name}"${reason ? `: ${reason}` : ''}.`);
  }

  #shutDown(): Error {
    return new IllegalStateException(`The cache "${this.cache.name}" was shut down.`);
  }
}
