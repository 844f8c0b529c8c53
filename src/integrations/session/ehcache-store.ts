import type { SessionData } from 'express-session';
import { type AnyCache, sourceOf } from '../../cache/async-cache';
import { checkFunction, checkOptions, show } from '../../core/arguments';
import { isPlainObject } from '../../core/built-ins';
import { brand } from '../../core/copies';
import { CacheException, IllegalArgumentException } from '../../core/errors';
import { checkCache, logOf, type UntypedCache } from '../any-cache';
import { CacheSection } from '../cache-section';
import { secondsLeft } from './cookie-expiry';
import { Store } from './express-store';
import { StoredSessions } from './stored-sessions';

/** The cache in which an `EhcacheStore` keeps sessions, and the prefix of their keys. */
export interface EhcacheStoreOptions {
  /** Where the sessions are kept. It can hold other things too. */
  cache: UntypedCache;
  /** What goes before a session's id in its key. Stores with different ones can share a cache. Default: `sess:`. */
  prefix?: string;
}

/** The callback of a store's method. It is given an error, or else null and the result. */
export type SessionCallback<T = void> = (error: unknown, result?: T) => void;
type CreateSession = InstanceType<typeof Store>['createSession'];

/**
 * An express-session store over any cache: `session({ store: new EhcacheStore(cache), … })`. A session is kept as JSON
 * until its cookie expires or, if that has no expiry, for the cache's lifetimes.
 */
export class EhcacheStore extends Store {
  readonly #cache: UntypedCache;
  readonly #sessions: CacheSection<string>;
  readonly #stored: StoredSessions;

  /** Keeps sessions in a local or clustered cache. Pass the cache itself, or options that have it. */
  constructor(cacheOrOptions: UntypedCache | EhcacheStoreOptions) {
    super();
    const isOptions: boolean = isPlainObject(cacheOrOptions);
    const options = (isOptions ? cacheOrOptions : { cache: cacheOrOptions }) as EhcacheStoreOptions;
    checkOptions(options, ['cache', 'prefix']);
    const { cache, prefix = 'sess:' } = options;
    checkCache('EhcacheStore', cache);
    if (typeof prefix !== 'string') throw new IllegalArgumentException(`prefix must be a string; got ${show(prefix)}.`);
    this.#cache = cache;
    this.#stored = StoredSessions.of(sourceOf(cache as AnyCache), prefix);
    this.#sessions = new CacheSection(cache, prefix, `session:${prefix}`);
  }

  /** Gives a copy of the session, or null if there is none. */
  override get(id: string, callback: SessionCallback<SessionData | null>): void {
    this.#answer(callback, async () => {
      const text = await this.#sessions.get(id);
      return text === undefined ? null : this.#stored.onRead(id, parse(text));
    });
  }

  /** @internal express-session makes a request's session with this, of what `get` gave. */
  override createSession(...[request, data]: Parameters<CreateSession>): ReturnType<CreateSession> {
    const session = super.createSession(request, data);
    this.#stored.onInflated(data, session);
    return session;
  }

  /**
   * Stores a copy of the session. If its cookie has expired, this is `destroy`. A session that was read from this store,
   * or that its request has saved before, is stored only if it is still there, so a slow request cannot undo a logout.
   */
  override set(id: string, session: SessionData, callback?: SessionCallback): void {
    this.#change(callback, async () => {
      const seconds = secondsLeft(session, Date.now());
      const text = print(session);
      if (this.#stored.has(id, session)) return this.#sessions.replace(id, text, seconds);
      await this.#sessions.put(id, text, seconds);
      if (seconds === undefined || seconds > 0) this.#stored.onSaved(id, session);
    });
  }

  /**
   * Gives the stored session this one's cookie, and with it a longer life. The request that touches may have begun before
   * another changed the session, so it never stores data, shortens a life or brings back a session that has gone.
   */
  override touch(id: string, session: SessionData, callback?: SessionCallback): void {
    this.#change(callback, async () => {
      const now = Date.now();
      const seconds = secondsLeft(session, now);
      const withCookie = (text: string): string | undefined => {
        const stored = parse(text);
        const lastsAsLong = (seconds ?? 0) >= (secondsLeft(stored, now) ?? -Infinity);
        return lastsAsLong ? print({ ...stored, cookie: session.cookie }) : undefined;
      };
      await this.#sessions.renew(id, withCookie, seconds);
    });
  }

  /** Removes the session, if there is one. */
  override destroy(id: string, callback?: SessionCallback): void {
    this.#change(callback, async () => void (await this.#sessions.remove(id)));
  }

  /** Gives the live sessions of this store, each with its `id`. */
  override all(callback: SessionCallback<(SessionData & { id: string })[]>): void {
    this.#answer(callback, async () => {
      const sessions = [];
      for await (const [id, text] of this.#sessions.entries())
        sessions.push(this.#stored.onRead(id, { ...parse(text), id }));
      return sessions;
    });
  }

  /** Gives the number of live sessions in this store. */
  override length(callback: SessionCallback<number>): void {
    this.#answer(callback, async () => {
      let count = 0;
      for (const entries = this.#sessions.entries(); !(await entries.next()).done;) count++;
      return count;
    });
  }

  /** Removes the sessions of this store, and nothing else in the cache. */
  override clear(callback?: SessionCallback): void {
    this.#change(callback, () => this.#sessions.clear());
  }

  #change(callback: SessionCallback | undefined, work: () => Promise<void>): void {
    const logFailure: SessionCallback = (error) => {
      if (error !== null) logOf(this.#cache).error('A change of sessions', error);
    };
    this.#answer(callback ?? logFailure, work);
  }

  /** The callback runs outside the promise, so that what it throws is an uncaught exception, as with Node's own. */
  #answer<T>(callback: SessionCallback<T>, work: () => Promise<T>): void {
    checkFunction('The callback', callback);
    work().then(
      (result) => process.nextTick(callback, null, result),
      (error) => process.nextTick(callback, error),
    );
  }
}

brand({ EhcacheStore });

function print(session: SessionData): string {
  try {
    return JSON.stringify(session);
  } catch (cause) {
    throw cause instanceof RangeError
      ? new CacheException('The session is too deep or too large for JSON.', { cause })
      : cause;
  }
}

function parse(text: string): SessionData {
  return JSON.parse(text) as SessionData;
}
