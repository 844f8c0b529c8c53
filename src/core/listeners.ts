import { isPlainObject } from './built-ins';
import type { Log } from './logger';

/** Every method of a listener is optional. An object that has something, but none of them, was meant to be something else. */
export function warnIfNeverCalled(listener: object, methods: readonly string[], log: () => Log): void {
  if (methods.some((name) => name in listener) || (isPlainObject(listener) && Object.keys(listener).length === 0))
    return;
  const isFactory = 'createCacheEventListener' in listener || 'createCacheManagerEventListener' in listener;
  const hint = isFactory ? " It is a factory in Java's shape: give a function that returns the listener instead." : '';
  log().warn(`A listener has none of ${methods.join(', ')}, so it will never be called.${hint}`);
}
