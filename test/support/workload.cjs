// A seeded sequence of changes to a persistent cache, and what may be found after it was cut short.
// It is CommonJS so that the child processes that get killed can load it as fast as possible.
const assert = require('node:assert/strict');

const KEYS = 60;

/** The same seed always gives the same steps. Every value is different, so a stale one cannot pass for a fresh one. */
function* stepsOf(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const random = (below) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * below);
  for (let index = 0; ; index++) {
    const [dice, key] = [random(1000), `key ${random(1 + random(KEYS))}`];
    if (dice < 750) yield ['put', key, `${seed}/${index}`.padEnd(20 + random(1500), '.')];
    else if (dice < 900) yield ['remove', key];
    else if (dice < 985) yield ['getValue', key];
    else yield [dice < 997 ? 'flush' : 'removeAll'];
  }
}

/** Applies a step to a Map. Returns whether the step has to be in the files by the time that it returns. */
function apply(model, [name, key, value]) {
  const isUrgent = name === 'flush' || name === 'removeAll' || (name !== 'getValue' && model.has(key));
  if (name === 'put') model.set(key, value);
  if (name === 'remove') model.delete(key);
  if (name === 'removeAll') model.clear();
  return isUrgent;
}

/**
 * Asserts that `found` is a state that the cache really was in, and no older than its last urgent step. `done` steps had
 * returned, and the next one may have begun.
 */
function assertExisted(found, { before, seed, done, isSynchronous = false }) {
  let model = new Map(before);
  let [oldest, since, index] = [new Map(before), [], 0];
  for (const step of stepsOf(seed)) {
    since.push(step);
    if (index++ === done) break;
    const isUrgent = apply(model, step) || isSynchronous;
    if (isUrgent) [oldest, since] = [new Map(model), []];
  }
  model = oldest;
  const entries = [...found];
  const isFound = () => entries.length === model.size && entries.every(([key, value]) => model.get(key) === value);
  const existed = isFound() || since.some((step) => (apply(model, step), isFound()));
  assert.ok(existed, `The cache opened to a state that it was never in, or an old one: seed ${seed}, ${done} steps`);
}

module.exports = { stepsOf, apply, assertExisted };
