import { checkAmount, checkBoolean, checkOptions } from './arguments';
import { brand } from './copies';
import { ELEMENT_OPTIONS, type ElementOptions, lifespanFrom, NO_TAGS, tagsFrom } from './entry-options';
import { deadlineOf, policyLifespan, ETERNAL, isFromPolicy, type Lifespan } from './lifespan';

/** Passed as the options by `Element.snapshot`, which fills in the rest itself. */
const SNAPSHOT: ElementOptions = {};

/**
 * A key, a value and a lifetime. The cache never stores an `Element`: one that is put is read at that moment, and one
 * that is returned is a snapshot, so changing either changes nothing until it is put.
 */
export class Element<K = unknown, V = unknown> {
  readonly key: K;
  readonly value: V;
  /** Undefined while the element takes its lifetime from the cache. */
  #own: Lifespan | undefined;
  #inherited: Lifespan = ETERNAL;
  #tags: readonly string[] = NO_TAGS;
  #created = 0;
  #accessed = 0;

  constructor(key: K, value: V, options?: ElementOptions) {
    this.key = key;
    this.value = value;
    if (options === SNAPSHOT) return;
    this.#created = this.#accessed = Date.now();
    if (options === undefined) return;
    checkOptions(options, ELEMENT_OPTIONS);
    this.#own = lifespanFrom(options);
    this.#tags = tagsFrom(options);
  }

  /** @internal */
  static snapshot<K, V>(
    key: K,
    value: V,
    own: Lifespan | undefined,
    inherited: Lifespan,
    tags: readonly string[],
    created: number,
    accessed: number,
  ): Element<K, V> {
    const element = new Element(key, value, SNAPSHOT);
    element.#own = own;
    element.#inherited = inherited;
    element.#tags = tags;
    element.#created = created;
    element.#accessed = accessed;
    return element;
  }

  /** @internal */
  withValue<W>(value: W): Element<K, W> {
    return Element.snapshot(this.key, value, this.#own, this.#inherited, this.#tags, this.#created, this.#accessed);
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

  /** @internal */
  get accessed(): number {
    return this.#accessed;
  }

  /** @internal When the element would expire in a cache with these defaults. */
  deadlineUnder(defaults: Lifespan): number {
    return deadlineOf(this.#own ?? defaults, this.#created, this.#accessed);
  }

  /** The key. */
  getObjectKey(): K {
    return this.key;
  }

  /** The value. */
  getObjectValue(): V {
    return this.value;
  }

  /** The key. */
  getKey(): K {
    return this.key;
  }

  /** The value. */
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
    return (this.#own !== undefined || this.#inherited !== ETERNAL) && this.getExpirationTime() === Infinity;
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

  /** When the entry was put, in epoch milliseconds; for an element not read from a cache, when it was made. */
  getCreationTime(): number {
    return this.#created;
  }

  /** The last moment at which the entry is alive unless it is read again, in epoch milliseconds; `Infinity` for never. */
  getExpirationTime(): number {
    return this.deadlineUnder(this.#inherited);
  }

  #explicitLifespan(): Lifespan {
    return this.usesCacheDefaultLifespan() ? ETERNAL : this.#own!;
  }

  #lifespan(): Lifespan {
    return this.#own ?? this.#inherited;
  }
}

brand({ Element });
