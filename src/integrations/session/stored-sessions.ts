import type { Session, SessionData } from 'express-session';
import { shared } from '../../core/copies';

const byCache = shared('stored sessions', () => new WeakMap<object, Map<string, StoredSessions>>());

/**
 * Knows which session objects stand for a session that has been in the store. express-session calls `set` both to create
 * a session and to update it, and only the object tells which. So a logout need leave no record that could be evicted.
 */
export class StoredSessions {
  readonly #ids = new WeakMap<object, string>();

  /** The same for all stores over those entries, since a session may be read through one and saved through another. */
  static of(cache: object, prefix: string): StoredSessions {
    const byPrefix = byCache.get(cache) ?? new Map<string, StoredSessions>();
    if (!byPrefix.has(prefix)) byCache.set(cache, byPrefix.set(prefix, new StoredSessions()));
    return byPrefix.get(prefix)!;
  }

  /** Notes data that was read from the store, by its cookie too, which a copy such as `{ ...data }` shares. */
  onRead<T extends SessionData>(id: string, data: T): T {
    this.#ids.set(data, id);
    if (typeof data.cookie === 'object' && data.cookie !== null) this.#ids.set(data.cookie, id);
    return data;
  }

  /** Notes the session that express-session has made of `data` for a request. */
  onInflated(data: SessionData, session: SessionData): void {
    const id = this.#idOf(data);
    if (id !== undefined) this.#ids.set(session, id);
  }

  /** A request may save its new session by hand, and again at its end. A caller's plain object is new each time. */
  onSaved(id: string, session: SessionData): void {
    if (isOfRequest(session)) this.#ids.set(session, id);
  }

  has(id: string, session: SessionData): boolean {
    return this.#idOf(session) === id;
  }

  #idOf(session: SessionData): string | undefined {
    return this.#ids.get(session) ?? (isOfRequest(session) ? undefined : this.#ids.get(session.cookie));
  }
}

/** Not `instanceof`, since the application may have another copy of express-session. */
function isOfRequest(session: SessionData): boolean {
  return typeof (session as Partial<Session>).save === 'function';
}
