// For code that is written once over a backend that answers at once and one that has to wait. It stays synchronous, and so
// atomic, for as long as every step does. Never give these a cached value, which may itself be a promise.
import { isPromiseLike } from './arguments';

export type MaybePromise<T> = T | Promise<T>;

/** So many steps wait at a time, so that none spends its time-out standing in line. */
export const GROUP_SIZE = 1000;
/** A search stops at its first find, so it reads ahead less. */
const SEARCH_GROUP_SIZE = 100;

export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return isPromiseLike(value) ? value.then(next) : next(value);
}

/** For a step whose answer is of no use to the caller. */
export function withoutResult(value: MaybePromise<unknown>): MaybePromise<void> {
  return isPromiseLike(value) ? (value as Promise<unknown>).then(() => {}) : undefined;
}

export function mapInGroups<T, R>(items: readonly T[], action: (item: T) => MaybePromise<R>): MaybePromise<R[]> {
  const results: R[] = [];
  const mapFrom = (start: number): MaybePromise<R[]> => {
    for (let at = start; at < items.length; at += GROUP_SIZE) {
      const group = items.slice(at, at + GROUP_SIZE).map((item) => action(item));
      if (group.some(isPromiseLike)) {
        return Promise.all(group).then((done) => (results.push(...done), mapFrom(at + GROUP_SIZE)));
      }
      results.push(...(group as R[]));
    }
    return results;
  };
  return mapFrom(0);
}

export function someInGroups<T>(
  items: readonly T[],
  test: (item: T) => MaybePromise<boolean>,
  start = 0,
): MaybePromise<boolean> {
  for (let at = start; at < items.length; at++) {
    const verdict = test(items[at]);
    if (verdict === true) return true;
    if (verdict === false) continue;
    const end = at + SEARCH_GROUP_SIZE;
    const group = [verdict, ...items.slice(at + 1, end).map(async (item) => test(item))];
    return Promise.all(group).then((verdicts) => verdicts.includes(true) || someInGroups(items, test, end));
  }
  return false;
}

/** How a function that is not `async` rejects with whatever was thrown. */
export function rejection(error: unknown): Promise<never> {
  // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
  return Promise.reject(error);
}
