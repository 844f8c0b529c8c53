import type { SessionData } from 'express-session';
import { show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import { checkLifetime } from '../cache-section';

/**
 * The seconds from `now` until a session's cookie expires; undefined for one that lasts until the browser closes.
 * `expires` is a date in a live session, and text in one that was stored.
 */
export function secondsLeft(session: SessionData, now: number): number | undefined {
  if (typeof session !== 'object' || typeof session?.cookie !== 'object' || session.cookie === null) {
    throw new IllegalArgumentException('A session must be an object with a cookie.');
  }
  const { expires, maxAge } = session.cookie;
  if (expires) {
    const end = new Date(expires).getTime();
    if (Number.isNaN(end)) throw new IllegalArgumentException(`cookie.expires must be a date; got ${show(expires)}.`);
    return (end - now) / 1000;
  }
  return typeof maxAge === 'number' ? checkLifetime('cookie.maxAge', 'milliseconds', maxAge) / 1000 : undefined;
}
