// scenarios.json holds what Ehcache 2.6.11 answered to sequences of operations on one cache, `c`.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Element } from 'ehcache-ts';
import { checkInvariants, manualClock, recordEvents, scratchDirectory, startManager } from '../support/index.mjs';

const scenarios = JSON.parse(readFileSync(new URL('scenarios.json', import.meta.url), 'utf8'));

const found = (element) => element && { value: element.getObjectValue() };

function elementFor({ key, value, ttl, tti, eternal }) {
  const element = new Element(key, value);
  if (ttl !== undefined) element.setTimeToLive(ttl);
  if (tti !== undefined) element.setTimeToIdle(tti);
  if (eternal !== undefined) element.setEternal(eternal);
  return element;
}

const OPERATIONS = {
  put: (cache, step) => cache.put(elementFor(step)),
  putQuiet: (cache, step) => cache.putQuiet(elementFor(step)),
  putAll: (cache, { entries }) => cache.putAll(new Map(Object.entries(entries))),
  get: (cache, { key }) => found(cache.get(key)),
  getQuiet: (cache, { key }) => found(cache.getQuiet(key)),
  getAll: (cache, { keys }) =>
    Object.fromEntries([...cache.getAll(keys)].map(([key, element]) => [key, found(element)])),
  putIfAbsent: (cache, step) => found(cache.putIfAbsent(elementFor(step))),
  replace: (cache, step) => found(cache.replace(elementFor(step))),
  replaceIf: (cache, step) => cache.replace(new Element(step.key, step.old), elementFor(step)),
  removeElement: (cache, step) => cache.removeElement(elementFor(step)),
  getKeys: (cache) => cache.getKeys().sort(),
  getKeysWithExpiryCheck: (cache) => cache.getKeysWithExpiryCheck().sort(),
  stats: (cache) => ({ hits: cache.getStatistics().hits, misses: cache.getStatistics().misses }),
  config: (cache, { set, value }) => cache.getCacheConfiguration()[`set${set[0].toUpperCase()}${set.slice(1)}`](value),
  setDisabled: (cache, { value }) => cache.setDisabled(value),
};

function perform(cache, step) {
  try {
    return { result: step.op in OPERATIONS ? OPERATIONS[step.op](cache, step) : cache[step.op](step.key) };
  } catch (error) {
    return { error: error.name };
  }
}

describe('what Ehcache 2 answered', () => {
  for (const { name, cache: xml, steps } of scenarios) {
    it(name, async () => {
      const clock = manualClock();
      const source = `<ehcache><diskStore path="${scratchDirectory()}"/>${xml}</ehcache>`;
      let manager, cache, events;
      const start = () => {
        manager = startManager(source, { clock });
        cache = manager.requireCache('c');
        events = recordEvents(cache);
      };
      start();
      for (const [index, step] of steps.entries()) {
        if (step.op === 'wait') clock.advance(step.seconds);
        else if (step.op === 'restart') await manager.shutdown().then(start);
        else {
          const where = `step ${index}: ${JSON.stringify(step)}`;
          expect(perform(cache, step), where).to.eql(step.error ? { error: step.error } : { result: step.result });
          expect(events.splice(0), where).to.eql(step.events ?? []);
          checkInvariants(cache);
        }
      }
    });
  }
});
