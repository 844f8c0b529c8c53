// `@CacheResult` names its default cache `Class.method`, and several classes can have one name: a minifier calls them all
// `e`, and a hot reload or a second bundle evaluates one again. Those cases cannot be told apart for sure, so no two
// classes share entries. The first has the plain keys, and each later one has a **scope** that is part of its keys. They
// stay in the one cache, so that its limits, and whatever is evicted by its name, apply to them all.
import { hooksOf } from '../../cache/async-cache';
import { shared } from '../../core/copies';
import { crypto } from '../../core/crypto';
import type { Element } from '../../core/element';
import { type AnyCache, logOf } from '../any-cache';
import { isScoped, scopedKey } from './cache-key';
import type { Callback } from './operation';

/** What tells one method from another of the same title. */
interface Claimant {
  readonly title: string;
  readonly body: Callback;
  readonly owner: object | undefined;
}

interface Claim {
  /** The same for one class in every process of one build. Empty if no other process sees the cache. */
  readonly fingerprint: string;
  scope: string | undefined;
}

/** Names that a minifier or compiler gives, and that may be another class's in the next process. */
const MADE_UP_NAME = /^(.{0,2}|[^A-Z]..|_?(class|default)_?\d*)$/;

/** By the cache's configuration, which its views and decorators have in common. */
const claimsByCache = shared('default caches', () => new WeakMap<object, Claims>());

/** The scope of a method's keys in its default cache. Undefined if they are plain. */
export function scopeIn(cache: AnyCache, method: Claimant, site: string): string | undefined {
  const configuration = cache.getCacheConfiguration();
  let claims = claimsByCache.get(configuration);
  if (claims === undefined) claimsByCache.set(configuration, (claims = new Claims(cache)));
  return claims.of(method, site).scope;
}

/** The file's name, line and column from which `callee` was called. Classes with the same text differ in that. */
export function callSiteOf(callee: (...args: never[]) => unknown): string {
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace(trace, callee);
  return /[^/\\]*$/.exec(String(trace.stack).split('\n')[1] ?? '')![0];
}

/** The classes that use one default cache. */
class Claims {
  readonly #byOwner = new WeakMap<object, Claim>();
  /** A claim lasts as long as its class, which a hot reload leaves behind. */
  readonly #live = new Set<WeakRef<Claim>>();
  readonly #fingerprints = new Set<string>();
  /** Whether other processes, or later ones, see the entries. */
  readonly #isShared: boolean;
  #isForwarding = false;

  constructor(private readonly cache: AnyCache) {
    const configuration = cache.getCacheConfiguration();
    this.#isShared = configuration.isDiskPersistent() || hooksOf(cache).monitor.usesRedis;
  }

  of(method: Claimant, site: string): Claim {
    return this.#byOwner.get(method.owner ?? method) ?? this.#add(method, site);
  }

  #add(method: Claimant, site: string): Claim {
    const { owner } = method;
    const type = typeof owner === 'function' ? owner : owner?.constructor;
    const isFirst = this.#fingerprints.size === 0;
    const fingerprint = this.#isShared ? hashOf([site, typeof owner, String(type), String(method.body)]) : '';
    const claim: Claim = { fingerprint, scope: undefined };
    if (!isFirst || (this.#isShared && MADE_UP_NAME.test(type?.name ?? ''))) {
      claim.scope = this.#fingerprints.has(fingerprint) ? crypto().randomUUID() : fingerprint;
      this.#forwardChanges();
    }
    if (this.#isShared) this.#moveRivalsOf(claim, method.title);
    this.#fingerprints.add(fingerprint);
    this.#byOwner.set(owner ?? method, claim);
    this.#live.add(new WeakRef(claim));
    return claim;
  }

  /** Another process may meet the classes in another order, so none may keep keys that it has only for being first. */
  #moveRivalsOf({ fingerprint }: Claim, title: string): void {
    const rivals = this.#claims().filter(({ scope }) => scope === undefined || scope === fingerprint);
    if (rivals.length === 0) return;
    for (const rival of rivals)
      rival.scope = rival.fingerprint === fingerprint ? crypto().randomUUID() : rival.fingerprint;
    const log = logOf(this.cache);
    const problem = `${title} is a method of more than one class, and other processes could not tell whose results these are`;
    log.warnOnce('default cache', `${problem}, so the cache is emptied. Name a cache in @CacheResult.`);
    log.guard('Emptying the cache', () => this.cache.removeAll());
  }

  /** Whoever evicts or replaces a plain key means the method's entry, in whichever scope. */
  #forwardChanges(): void {
    if (this.#isForwarding) return;
    this.#isForwarding = true;
    const { updating, log } = hooksOf(this.cache);
    const forward = ({ key }: Element): void => {
      if (isScoped(key)) return;
      for (const { scope } of this.#claims())
        if (scope !== undefined) log.guard('An eviction', () => this.cache.remove(scopedKey(scope, key)));
    };
    for (const event of ['put', 'updated', 'removed'] as const) updating.subscribe(event, 'all', forward);
  }

  #claims(): Claim[] {
    for (const reference of this.#live) if (reference.deref() === undefined) this.#live.delete(reference);
    return [...this.#live].map((reference) => reference.deref()!);
  }
}

function hashOf(parts: string[]): string {
  return crypto().createHash('sha256').update(parts.join('\0')).digest('base64url').slice(0, 16);
}
