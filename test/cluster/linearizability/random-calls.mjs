// A member's workload: seeded random calls on a few keys, each value written only once. It resolves to their history.
import { setTimeout as sleep } from 'node:timers/promises';
import { randomIntegers, range } from '../../support/index.mjs';
import { tagOf } from './model.mjs';

const TAGS = ['red', 'blue'];
const CALLERS = 3;
const LONGEST_REST_MILLIS = 4;

const optionsFor = (value) => (tagOf(value) === undefined ? {} : { tags: [tagOf(value)] });
const valueOf = (element) => element?.value ?? null;
const noResult = () => null;

/** Each makes the call, and resolves to its result as the model gives it. */
const SINGLE_CALLS = {
  getValue: async (cache, { key }) => (await cache.getValue(key)) ?? null,
  put: (cache, { key, value }) => cache.put(key, value, optionsFor(value)).then(noResult),
  putIfAbsent: (cache, { key, value }) => cache.putIfAbsent(key, value, optionsFor(value)).then(valueOf),
  replace: (cache, { key, value }) => cache.replace(key, value, optionsFor(value)).then(valueOf),
  replaceIf: (cache, { key, expected, value }) => cache.replaceIf(key, expected, value, optionsFor(value)),
  remove: (cache, { key }) => cache.remove(key),
  removeElement: (cache, { key, expected }) => cache.removeElement(key, expected),
};

/** Each makes one call for all its operations. Only `getAll` has results. */
const BULK_CALLS = {
  getAll: (cache, operations) => cache.getAll(operations.map(({ key }) => key)),
  putAll(cache, operations) {
    const entries = operations.map(({ key, value }) => [key, value]);
    return cache.putAll(entries, optionsFor(operations[0].value));
  },
  removeAll: (cache) => cache.removeAll(),
  removeByTag: (cache, [{ tag }]) => cache.removeByTag(tag),
};

async function resultsOf(cache, operations) {
  const [{ method }] = operations;
  if (method in SINGLE_CALLS) return [await SINGLE_CALLS[method](cache, operations[0])];
  const elements = await BULK_CALLS[method](cache, operations);
  return operations.map(({ key }) => (method === 'getAll' ? valueOf(elements.get(key)) : null));
}

/**
 * `weights` says how often each method is called. Times are milliseconds since `origin`, on the monotonic clock that
 * all processes of a machine share. `retriesPuts` plants a fault: a put that rejects is made again, as if it had failed.
 * `kept.completed` counts the operations that have had a result so far.
 */
export default async function callAtRandom({ cache, kept }, settings, signal) {
  const { name, seed, origin, keys, weights, retriesPuts } = settings;
  const now = () => Number(process.hrtime.bigint() - origin) / 1e6;
  const methods = Object.entries(weights).flatMap(([method, weight]) => Array(weight).fill(method));
  const [history, lastSeen] = [[], new Map()];
  let values = 0;
  kept.completed = 0;

  function choose(random) {
    const pick = (list) => list[random(list.length)];
    const [method, first, tag] = [pick(methods), pick(keys), pick(TAGS)];
    if (method === 'removeAll') return keys.map((key) => ({ key, method }));
    if (method === 'removeByTag') return keys.map((key) => ({ key, method, tag }));
    const suffix = pick(['', `#${tag}`]);
    return keys
      .filter((key) => key === first || (method in BULK_CALLS && random(2) === 0))
      .map((key) => ({
        key,
        method,
        ...(/^(put|replace)/.test(method) && { value: `${name}.${++values}${suffix}` }),
        ...(/^(replaceIf|removeElement)$/.test(method) && { expected: lastSeen.get(key) ?? 'never written' }),
      }));
  }

  async function record(caller, operations) {
    const call = () => resultsOf(cache, operations);
    const start = now();
    const outcomes = await (retriesPuts && operations[0].method === 'put' ? call().catch(call) : call()).then(
      (results) => results.map((result) => ({ result })),
      (error) => operations.map(() => ({ error: `${error.name}: ${error.message}` })),
    );
    const end = now();
    for (const [index, operation] of operations.entries()) {
      const { result } = outcomes[index];
      history.push({ ...operation, ...outcomes[index], caller, start, end });
      if (result !== undefined) kept.completed++;
      const seen = typeof result === 'string' ? result : operation.value;
      if (seen !== undefined) lastSeen.set(operation.key, seen);
    }
  }

  await Promise.all(
    range(CALLERS).map(async (index) => {
      const random = randomIntegers(Math.imul(seed * CALLERS + index, 0x9e3779b1));
      while (!signal.aborted) {
        await record(`${name}/${index}`, choose(random));
        await sleep(1 + random(LONGEST_REST_MILLIS));
      }
    }),
  );
  for (const key of keys) await record(`${name}/last`, [{ key, method: 'getValue' }]);
  return history;
}
