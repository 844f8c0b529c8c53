import { checkAmount, checkBoolean, checkMethods } from './arguments';
import { systemClock } from './clock';
import { brand } from './copies';
import { type ElementArguments, readElementArguments } from './element-arguments';
import { type ElementOptions, NO_TAGS } from './entry-options';
import { checkVersion, DEFAULT_VERSION } from './history';
import { deadlineOf, policyLifespan, ETERNAL, isFromPolicy, type Lifespan } from './lifespan';

/** Passed as the options by `Element.snapshot`, which fills in the rest itself. */
const SNAPSHOT: ElementOptions = {};

/** The part of a `CacheConfiguration` that says how long entries live. */
export interface LifetimeSettings {
  /** Whether entries never expire, whatever the two lifetimes say. */
  isEternal(): boolean;
  /** How long an entry lives after it is put; 0 is no limit. */
  getTimeToLiveSeconds(): number;
  /** How long an entry lives after it was last put or read; 0 is no limit. */
  getTimeToIdleSeconds(): number;
}

/**
 * A key, a value and a lifetime. The cache never stores an `Element`: one that is put is read at that moment, and one
 * that is returned is a snapshot, so changing either changes nothing until it is put.
 */
export class Element<K = unknown, V = unknown> {
  /** The key that the entry is stored under. */
  readonly key: K;
  /** The value that was read from the cache, or that a put will store. */
  readonly value: V;
  /** Undefined while the element takes its lifetime from the cache. */
  #own: Lifespan | undefined;
  #inherited: Lifespan = ETERNAL;
  #tags: readonly string[] = NO_TAGS;
  #created = 0;
  /** 0 if it has never been in a cache. */
  #accessed = 0;
  /** Undefined if it is the time of creation, as for every stored entry. */
  #updated: number | undefined;
  #version = DEFAULT_VERSION;
  #hitCount = 0;
  /** That of the cache which it came from. */
  #clock = systemClock;

  /** An element with a lifetime or tags of its own, if `options` has them. */
  constructor(key: K, value: V, options?: ElementOptions);
  /** An element with a version of the caller's. */
  constructor(key: K, value: V, version: number);
  /** An element that never expires, if `eternal` is true. */
  constructor(key: K, value: V, eternal: boolean);
  /** An element with lifetimes of its own; 0 is no limit. The time to idle comes first, as in Ehcache. */
  constructor(key: K, value: V, timeToIdleSeconds: number, timeToLiveSeconds: number);
  /**
   * An element with lifetimes of its own, where null leaves one unset. A lifetime that is given wins over `eternal`.
   */
  constructor(
    key: K,
    value: V,
    eternal: boolean | null,
    timeToIdleSeconds: number | null,
    timeToLiveSeconds: number | null,
  );
  /** An element with given times and a hit count. A put keeps its version, and starts its times afresh. */
  constructor(
    key: K,
    value: V,
    version: number,
    creationTime: number,
    lastAccessTime: number,
    lastUpdateTime: number,
    hitCount: number,
  );
  /** An element with given times and a hit count, in Ehcache's older form. `nextToLastAccessTime` is not used. */
  constructor(
    key: K,
    value: V,
    version: number,
    creationTime: number,
    lastAccessTime: number,
    nextToLastAccessTime: number,
    lastUpdateTime: number,
    hitCount: number,
  );
  /** An element with given times and, unless `cacheDefaultLifespan` is true, lifetimes of its own. */
  constructor(
    key: K,
    value: V,
    version: number,
    creationTime: number,
    lastAccessTime: number,
    hitCount: number,
    cacheDefaultLifespan: boolean,
    timeToLiveSeconds: number,
    timeToIdleSeconds: number,
    lastUpdateTime: number,
  );
  constructor(key: K, value: V, first?: unknown, ...rest: unknown[]) {
    this.key = key;
    this.value = value;
    if (first === SNAPSHOT) return;
    this.#created = Date.now();
    this.#updated = 0;
    if (first !== undefined || rest.length > 0) this.#take(readElementArguments(first, rest));
  }

  /** @internal An entry of a cache that has this clock. */
  static snapshot<K, V>(
    key: K,
    value: V,
    own: Lifespan | undefined,
    inherited: Lifespan,
    tags: readonly string[],
    created: number,
    accessed: number,
    clock = systemClock,
    version = DEFAULT_VERSION,
    hitCount = 0,
  ): Element<K, V> {
    const element = new Element(key, value, SNAPSHOT);
    element.#own = own;
    element.#inherited = inherited;
    element.#tags = tags;
    element.#created = created;
    element.#accessed = accessed;
    element.#clock = clock;
    element.#version = version;
    element.#hitCount = hitCount;
    return element;
  }

  /** @internal */
  withValue<W>(value: W): Element<K, W> {
    const element = Element.snapshot(
      this.key,
      value,
      this.#own,
      this.#inherited,
      this.#tags,
      this.#created,
      this.#accessed,
      this.#clock,
      this.#version,
      this.#hitCount,
    );
    element.#updated = this.#updated;
    return element;
  }

  /** @internal For a read that no store of this process has counted. */
  noteHit(): void {
    this.#accessed = Math.max(this.#accessed, this.#clock());
    this.#hitCount++;
  }

  /** @internal */
  withDeadline(deadline: number): Element<K, V> {
    const element = this.withValue(this.value);
    element.#own = policyLifespan(deadline);
    return element;
  }

  /** @internal */
  get ownLifespan(): Lifespan | undefined {
    return this.#own;
  }

  /** @internal When its idle time began. */
  get accessed(): number {
    return this.#accessed || this.#created;
  }

  /** @internal When the element would expire in a cache with these defaults. */
  deadlineUnder(defaults: Lifespan): number {
    return deadlineOf(this.#own ?? defaults, this.#created, this.accessed);
  }

  /** The same as the property `key`. */
  getObjectKey(): K {
    return this.key;
  }

  /** The same as the property `value`. */
  getObjectValue(): V {
    return this.value;
  }

  /** The same as the property `key`. */
  getKey(): K {
    return this.key;
  }

  /** The same as the property `value`. */
  getValue(): V {
    return this.value;
  }

  /** The names under which `removeByTag` finds the entry. */
  getTags(): readonly string[] {
    return this.#tags;
  }

  /** Seconds to live, the element's own or else its cache's; 0 is no limit. */
  getTimeToLive(): number {
    const lifespan = this.#lifespan();
    if (!isFromPolicy(lifespan)) return lifespan.timeToLiveSeconds;
    return lifespan.expiresAt === Infinity ? 0 : (lifespan.expiresAt - this.#created) / 1000;
  }

  /** Gives the element a time to live of its own. It then ignores both lifetimes of the cache. */
  setTimeToLive(seconds: number): void {
    this.#own = { ...this.#explicitLifespan(), timeToLiveSeconds: checkAmount('timeToLive', seconds) };
  }

  /** Seconds to idle, the element's own or else its cache's; 0 is no limit. */
  getTimeToIdle(): number {
    return this.#lifespan().timeToIdleSeconds;
  }

  /** Gives the element a time to idle of its own. It then ignores both lifetimes of the cache. */
  setTimeToIdle(seconds: number): void {
    this.#own = { ...this.#explicitLifespan(), timeToIdleSeconds: checkAmount('timeToIdle', seconds) };
  }

  /** Whether the element is known never to expire: false for a new one that leaves its lifetime to the cache. */
  isEternal(): boolean {
    return this.isLifespanSet() && this.getExpirationTime() === Infinity;
  }

  /** `true`: never expire. `false`: an eternal element goes back to the cache's lifetimes, and others stay as they are. */
  setEternal(eternal: boolean): void {
    if (checkBoolean('eternal', eternal)) this.#own = ETERNAL;
    else if (this.isEternal()) this.#own = undefined;
  }

  /** Whether the element takes its lifetime from the cache, or from the cache's expiry policy. */
  usesCacheDefaultLifespan(): boolean {
    return this.#own === undefined || isFromPolicy(this.#own);
  }

  /** Whether the element has lifetimes: its own, or those of the cache that it came from. */
  isLifespanSet(): boolean {
    return this.#own !== undefined || this.#inherited !== ETERNAL;
  }

  /**
   * Whether this snapshot's `getExpirationTime()` has passed, by the clock of the cache that it came from. Given a cache's
   * configuration, it first takes that one's lifetimes, unless it has its own.
   */
  isExpired(configuration?: LifetimeSettings): boolean {
    if (configuration !== undefined) this.#inherited = lifespanIn(configuration);
    return this.#clock() > this.getExpirationTime();
  }

  /** The caller's number for this value; 1 unless it was set. The cache stores it, and never raises it. */
  getVersion(): number {
    return this.#version;
  }

  /** Sets the version that the entry gets when this element is put. */
  setVersion(version: number): void {
    this.#version = checkVersion(version);
  }

  /** How often this process has read the entry since it was put. `getValue` counts from the cache's first `get` or `getQuiet`. */
  getHitCount(): number {
    return this.#hitCount;
  }

  /**
   * When the entry was last put or read, in epoch milliseconds; 0 for an element not read from a cache. Where nothing can
   * expire, a `getValue` has the time of the cache's latest `get` or write.
   */
  getLastAccessTime(): number {
    return this.#accessed;
  }

  /** When the entry was put, in epoch milliseconds; 0 for an element not read from a cache. */
  getLastUpdateTime(): number {
    return this.#updated ?? this.#created;
  }

  /** `getLastUpdateTime()` or, if that is 0, `getCreationTime()`. */
  getLatestOfCreationAndUpdateTime(): number {
    return this.#updated || this.#created;
  }

  /** When the entry was put, in epoch milliseconds; for an element not read from a cache, when it was made. */
  getCreationTime(): number {
    return this.#created;
  }

  /** The last moment at which the entry is alive unless it is read again, in epoch milliseconds; `Infinity` for never. */
  getExpirationTime(): number {
    return this.deadlineUnder(this.#inherited);
  }

  #take(given: ElementArguments): void {
    this.#own = given.own;
    this.#tags = given.tags ?? NO_TAGS;
    this.#created = given.created ?? this.#created;
    this.#accessed = given.accessed ?? 0;
    this.#updated = given.updated ?? 0;
    this.#version = given.version ?? DEFAULT_VERSION;
    this.#hitCount = given.hitCount ?? 0;
  }

  #explicitLifespan(): Lifespan {
    return this.usesCacheDefaultLifespan() ? ETERNAL : this.#own!;
  }

  #lifespan(): Lifespan {
    return this.#own ?? this.#inherited;
  }
}

brand({ Element });

function lifespanIn(settings: LifetimeSettings): Lifespan {
  checkMethods('A configuration', settings, ['isEternal', 'getTimeToLiveSeconds', 'getTimeToIdleSeconds']);
  const [live, idle] = settings.isEternal()
    ? [0, 0]
    : [settings.getTimeToLiveSeconds(), settings.getTimeToIdleSeconds()];
  return { timeToLiveSeconds: live, timeToIdleSeconds: idle, expiresAt: Infinity };
}
