import { isPromiseLike } from '../../core/arguments';
import { messageOf } from '../../core/errors';
import { idOf, type KeyId, keyOf } from '../../core/keys';
import { singleUseKindOf, singleUseWarning } from '../../core/single-use';
import type { CacheManager } from '../../manager/cache-manager';
import { type AnyCache, logOf } from '../any-cache';
import { defaultKeyOf, scopedKey } from './cache-key';
import { cacheGiven, cacheNamed, isAsynchronous, loadSourceOf, managerOf } from './caches';
import { defaultsFor } from './class-defaults';
import { scopeIn } from './default-cache';
import { type Callback, type Defaults, type Operation, refuse } from './operation';
import { isLoadedByCaller, isSameEntry } from './reentry';
import type { Step } from './step';

/** What a call has to know of its method. */
export interface DecoratedMethod {
  readonly body: Callback;
  readonly name: string;
  /** `Class.method`, or a function's name. */
  readonly title: string;
  readonly operations: readonly Operation[];
  /** The prototype that declares it, or the class for a static method. */
  readonly owner: object | undefined;
  /** The caches that it was found to share with another method. */
  readonly hasWarnedOfSharing: WeakSet<object>;
}

/** The first method that looked a default key up in each cache. */
const firstUsers = new WeakMap<object, DecoratedMethod>();

/** One call of a cached method: its conditions are tested, and its caches and keys found. */
export class Call {
  readonly lookups: Step[] = [];
  readonly puts: Step[] = [];
  readonly evictions: Step[] = [];
  /** One of its caches that answers only with promises. */
  asynchronousCache: AnyCache | undefined;
  /** The keys of its lookups, if some arguments are objects, which the caller could change. */
  #changeableKeys: { id: KeyId | undefined; readonly make: () => unknown }[] | undefined;

  constructor(
    readonly method: DecoratedMethod,
    readonly target: unknown,
    readonly args: unknown[],
  ) {
    const defaults = defaultsFor(method.owner, target);
    for (const operation of method.operations) {
      if (operation.condition === undefined || this.#ask('condition', operation.condition, args))
        this.#plan(operation, defaults);
    }
  }

  /** Runs the method itself. */
  invoke(): unknown {
    const isUnchanged = this.#changeableKeys !== undefined && !this.#hasKeyChanged();
    const result = this.method.body.apply(this.target, this.args);
    // What the method does to its own arguments before it first waits, such as filling in defaults, is no change.
    if (isUnchanged && isPromiseLike(result)) for (const key of this.#changeableKeys!) key.id = currentIdOf(key.make);
    return result;
  }

  /** Whether the arguments that made the key were changed while the call waited, so that the result may be another key's. */
  haveArgumentsChanged({ cache }: Step): boolean {
    if (!this.#hasKeyChanged()) return false;
    const { title } = this.method;
    const remedy = 'Pass it a copy, or have it change its arguments before its first await';
    const warning = `The arguments of ${title} came to make another key while it ran, so its result is not cached. ${remedy}.`;
    logOf(cache).warnOnce(`changed arguments ${title}`, warning);
    return true;
  }

  /** Whether the result can be read only once, and so must be neither stored nor shared. That is warned of. */
  isSingleUse(result: unknown, { cache }: Step): boolean {
    const kind = singleUseKindOf(result);
    if (kind !== undefined)
      logOf(cache).warnOnce(`single use ${this.method.title}`, singleUseWarning(this.method.title, kind));
    return kind !== undefined;
  }

  /** Whether the operation's `unless` keeps this result out. */
  isVetoed({ unless }: Operation, result: unknown): boolean {
    return unless !== undefined && Boolean(this.#ask('unless', unless, [result, ...this.args]));
  }

  /** What a put stores. */
  valueFor({ value }: Operation, result: unknown): unknown {
    return value === undefined ? result : this.#ask('value', value, [result, ...this.args]);
  }

  /** As in Spring, the `key` of a put or eviction is asked late, and so sees an id that the method has filled in. */
  idFor({ id, scope, operation: { key, keyFromResult } }: Step, result?: unknown): KeyId {
    if (id !== undefined) return id;
    const made = key ? key.apply(this.target, this.args) : keyFromResult!.call(this.target, result, ...this.args);
    return within(scope, this.#idOf(made, key ? 'key' : 'keyFromResult'));
  }

  #plan(operation: Operation, defaults: Defaults): void {
    const { kind, key, exceptionCacheName } = operation;
    const generator = operation.keyGenerator ?? defaults.keyGenerator;
    const id = this.#earlyIdOf(operation, generator);
    const exceptionCache =
      exceptionCacheName === undefined ? undefined : cacheNamed(this.#manager(operation, defaults), exceptionCacheName);
    if (exceptionCache !== undefined && isAsynchronous(exceptionCache)) this.asynchronousCache = exceptionCache;
    const defaultCache = defaults.caches === undefined ? operation.defaultCache : undefined;
    for (const cache of this.#cachesOf(operation, defaults)) {
      if (isAsynchronous(cache)) this.asynchronousCache = cache;
      const scope = defaultCache && scopeIn(cache, this.method, defaultCache.site);
      const step = { operation, cache, exceptionCache, scope, id: id === undefined ? id : within(scope, id) };
      if (kind !== 'lookup') (kind === 'put' ? this.puts : this.evictions).push(step);
      // Either would wait for a load that waits for it.
      else if (!isLoadedByCaller(step) && !this.lookups.some((other) => isSameEntry(step, other)))
        this.lookups.push(step);
      if (kind === 'lookup' && key === undefined && generator === undefined && scope === undefined)
        this.#warnIfShared(cache);
    }
  }

  #earlyIdOf({ kind, key, keyFromResult, allEntries }: Operation, generator?: Callback): KeyId | undefined {
    const { target, args } = this;
    if (allEntries || keyFromResult) return undefined;
    if (key !== undefined && kind !== 'lookup') return undefined;
    const make = (): unknown =>
      key
        ? key.apply(target, args)
        : generator
          ? generator.call(target, target, this.method.name, ...args)
          : defaultKeyOf(args);
    const id = this.#idOf(make(), key ? 'key' : generator && 'keyGenerator');
    if (kind === 'lookup' && args.some((each) => typeof each === 'object' && each !== null))
      (this.#changeableKeys ??= []).push({ id, make });
    return id;
  }

  #hasKeyChanged(): boolean {
    return this.#changeableKeys?.some(({ id, make }) => currentIdOf(make) !== id) ?? false;
  }

  #idOf(key: unknown, option?: string): KeyId {
    try {
      return idOf(key);
    } catch (error) {
      const { title } = this.method;
      if (option !== undefined) refuse(`The ${option} of ${title} returned what cannot be a key. ${messageOf(error)}`);
      const remedy = 'Give it a key option that picks such parts, as in { key: (user) => user.id }';
      refuse(`The arguments of ${title} cannot be its key. ${messageOf(error)} ${remedy}.`);
    }
  }

  #cachesOf(operation: Operation, defaults: Defaults): AnyCache[] {
    const { method, target } = this;
    const caches = operation.caches ?? defaults.caches;
    if (typeof caches === 'function') {
      const chosen = caches.call(target, target, method.name, ...this.args);
      return (Array.isArray(chosen) ? (chosen as unknown[]) : [chosen]).map((each) =>
        typeof each === 'string' ? cacheNamed(this.#manager(operation, defaults), each) : cacheGiven(each, method),
      );
    }
    if (caches === undefined && operation.defaultCache === undefined)
      refuse(`No cache is named for ${method.title}. Name one in its decorator, or in @CacheConfig on the class.`);
    const manager = this.#manager(operation, defaults);
    if (caches === undefined && !manager.cacheExists(method.title)) manager.addCache(method.title);
    return (caches ?? [method.title]).map((name) => cacheNamed(manager, name));
  }

  #manager(operation: Operation, defaults: Defaults): CacheManager {
    return managerOf(operation.cacheManager ?? defaults.cacheManager, this.target, this.method);
  }

  /** A promise would pass for true, or be stored. */
  #ask(option: string, callback: Callback, args: unknown[]): unknown {
    const answer = callback.apply(this.target, args);
    if (!isPromiseLike(answer)) return answer;
    refuse(`The ${option} of ${this.method.title} must answer at once, and not with a promise.`);
  }

  #warnIfShared(cache: AnyCache): void {
    const { method } = this;
    const first = firstUsers.get(loadSourceOf(cache));
    if (first === undefined) firstUsers.set(loadSourceOf(cache), method);
    else if (first.body !== method.body && !method.hasWarnedOfSharing.has(cache)) {
      method.hasWarnedOfSharing.add(cache);
      const risk = "both use default keys, so for equal arguments each gets the other's result";
      const remedy = 'Give one of them a key option, or a cache of its own';
      logOf(cache).warnOnce('default keys', `${first.title} and ${method.title} ${risk}. ${remedy}.`);
    }
  }
}

/** Undefined if the arguments have become something that makes no key. */
function currentIdOf(make: () => unknown): KeyId | undefined {
  try {
    return idOf(make());
  } catch {
    return undefined;
  }
}

function within(scope: string | undefined, id: KeyId): KeyId {
  return scope === undefined ? id : idOf(scopedKey(scope, keyOf(id)));
}
