import { setCacheManager } from 'ehcache-ts/decorators';
import { afterTest, manualClock, recordingLogger, startManager } from '../../support/index.mjs';

export const cachesXml = (children = '', root = '') =>
  `<ehcache ${root}><defaultCache maxEntriesLocalHeap="100"/>${['a', 'b', 'errors']
    .map((name) => `<cache name="${name}" maxEntriesLocalHeap="100" timeToLiveSeconds="60">${children}</cache>`)
    .join('')}</ehcache>`;

/** A manager with the caches `a`, `b` and `errors`, which decorated methods use until the test ends. */
export function useManager(xml = cachesXml(), given = {}) {
  const options = { logger: recordingLogger(), clock: manualClock(), ...given };
  const manager = startManager(xml, options);
  setCacheManager(manager);
  afterTest(() => setCacheManager(null));
  const [a, b, errors] = ['a', 'b', 'errors'].map((name) => manager.getAsyncCache(name));
  return { manager, a, b, errors, ...options };
}

/**
 * An instance of a class `Service` with these methods, each given as its decorators and then its body. They are applied as
 * `experimentalDecorators` does.
 */
export function serviceOf(methods) {
  class Service {
    runs = 0;
  }
  for (const [name, parts] of Object.entries(methods)) {
    const descriptor = { value: parts.at(-1), configurable: true, writable: true };
    for (const decorator of parts.slice(0, -1).reverse()) decorator(Service.prototype, name, descriptor);
    Object.defineProperty(Service.prototype, name, descriptor);
  }
  return new Service();
}

export async function contentsOf(cache) {
  const entries = [];
  for await (const entry of cache) entries.push(entry);
  return Object.fromEntries(entries);
}
