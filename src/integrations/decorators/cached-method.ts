import { isPromiseLike } from '../../core/arguments';
import { CacheException } from '../../core/errors';
import { type AnyCache, logOf } from '../any-cache';
import { Call, type DecoratedMethod } from './call';
import { ChangeWatch } from './change-watch';
import { type Callback, type Operation, refuse } from './operation';
import { isAsync, kindOf } from './promise-detection';
import { type StartedRun, load, readNow, resultOf, staleNow } from './reading';
import { invokeTracked } from './reentry';
import { evictEarly, evictForError, finish, storeError } from './writing';

/**
 * A method or function with its operations, which run in Spring's order: early evictions, lookups, the method, puts and
 * late evictions. One that is not known to return promises is treated as synchronous until it returns its first.
 */
export class CachedMethod implements DecoratedMethod {
  owner: object | undefined;
  readonly hasWarnedOfSharing = new WeakSet<object>();
  /** Undefined until it is known. */
  #returnsPromise: boolean | undefined;
  #hasServedUnknown = false;

  constructor(
    readonly body: Callback,
    readonly name: string,
    readonly operations: readonly Operation[],
  ) {
    if (kindOf(body)?.includes('Generator'))
      refuse(`The generator ${name} cannot be cached, since its result can be read only once. Return an array.`);
    const declared = operations.flatMap(({ returnsPromise }) => returnsPromise ?? []);
    if (isAsync(body)) declared.push(true);
    if (new Set(declared).size > 1) refuse(`returnsPromise cannot be false for ${name}, which returns a promise.`);
    this.#returnsPromise = declared.at(0);
  }

  get title(): string {
    const type = typeof this.owner === 'function' ? this.owner : this.owner?.constructor;
    return type?.name ? `${type.name}.${this.name}` : this.name;
  }

  expectPromises(): void {
    this.#returnsPromise = true;
  }

  call(target: unknown, args: unknown[]): unknown {
    return this.#returnsPromise ? this.#callLater(target, args) : this.#callNow(new Call(this, target, args));
  }

  #callNow(call: Call): unknown {
    const { asynchronousCache } = call;
    if (asynchronousCache !== undefined && this.#returnsPromise === false) throw this.#mismatch(asynchronousCache);
    const evicted = evictEarly(call);
    evicted?.catch(() => {});
    // With an asynchronous cache, only running the method can show whether to return a promise or to throw.
    const isRead = asynchronousCache === undefined && call.puts.length === 0;
    let watch: ChangeWatch | undefined;
    let result: unknown;
    try {
      if (isRead) result = readNow(call);
      if (result === undefined) {
        watch = new ChangeWatch(call);
        result = this.#returnsPromise === undefined ? invokeTracked(call) : call.invoke();
      }
    } catch (error) {
      watch?.stop();
      if (watch !== undefined) void storeError(call, error, watch);
      result = isRead && watch !== undefined ? staleNow(call, { error }) : undefined;
      watch = undefined;
      if (result === undefined) {
        void evictForError(call, error);
        throw error;
      }
    }
    if (watch === undefined) this.#hasServedUnknown ||= this.#returnsPromise === undefined;
    else if (isPromiseLike(result))
      return this.#continueAsync(call, { result: Promise.resolve(result), watch, hasMissed: isRead }, evicted);
    else this.#returnsPromise ??= false;
    watch?.stop();
    if (asynchronousCache !== undefined) throw this.#mismatch(asynchronousCache);
    void finish(call, result, watch);
    return result;
  }

  #continueAsync(call: Call, started: StartedRun, evicted: Promise<void> | undefined): Promise<unknown> {
    if (this.#hasServedUnknown && call.lookups.length > 0) {
      const problem = 'returns a promise, but a hit before its first run was returned without one';
      const remedy = 'Declare it async, or set returnsPromise: true';
      logOf(call.lookups[0].cache).warn(`${this.title} ${problem}. ${remedy}.`);
    }
    this.#hasServedUnknown = false;
    this.#returnsPromise = true;
    // A hit, or another caller's load, may answer in its place.
    started.result.catch(() => {});
    return complete(call, evicted, started);
  }

  #callLater(target: unknown, args: unknown[]): Promise<unknown> {
    try {
      const call = new Call(this, target, args);
      const isLookupOnly = call.puts.length + call.evictions.length === 0;
      return isLookupOnly ? load(call, undefined) : complete(call, evictEarly(call), undefined);
    } catch (error) {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- whatever was thrown is passed on
      return Promise.reject(error);
    }
  }

  #mismatch(cache: AnyCache): CacheException {
    const isClustered = cache.getCacheConfiguration().isTerracottaClustered();
    const reason = `the cache "${cache.getName()}" ${isClustered ? 'is clustered' : 'has an asynchronous decorator'}`;
    return new CacheException(`${this.title} is synchronous, but ${reason}. Make it async.`);
  }
}

async function complete(
  call: Call,
  evicted: Promise<void> | undefined,
  started: StartedRun | undefined,
): Promise<unknown> {
  // A put needs the method to run for this very call, so there is no load to share.
  const isLoaded = call.puts.length === 0;
  let watch = started?.watch;
  try {
    if (evicted !== undefined) await evicted;
    if (!isLoaded) watch ??= new ChangeWatch(call);
    const result = await (isLoaded ? load(call, started) : resultOf(call, started)).catch(async (error) => {
      await evictForError(call, error);
      throw error;
    });
    await finish(call, result, isLoaded ? undefined : watch);
    return result;
  } finally {
    watch?.stop();
  }
}
