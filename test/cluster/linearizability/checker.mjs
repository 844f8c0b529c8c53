// Decides whether a history is linearizable: whether each operation can be given one moment between its start and its
// end, so that in that order the results are the model's. Keys are independent, so each is checked alone.
//
// An operation is `{ key, method, start, end }` with its arguments, and either a `result` or the `error` that it rejected
// with. One that rejected is "in doubt": it may take effect once, at any time after its start, or never.
//
// This is Lowe's just-in-time linearization. It goes through starts and ends in order of time, and keeps every
// configuration that explains the history so far: the key's `state`, the running operations that are `applied`, and the
// operations in doubt that are `spent`, both as bit sets. An operation is applied only when some end forces it. Of two
// configurations that differ only in that one has spent more, that one is dropped, since the other can do all that it
// can. That keeps operations in doubt, which never end, from doubling the work each.
import { apply } from './model.mjs';

/** Configurations, none of which has spent all that another like it has. */
class Configurations {
  #alike = new Map();

  /** Returns whether it was worth keeping. */
  add(configuration) {
    const { state, applied, spent } = configuration;
    const name = `${applied} ${state}`;
    const others = this.#alike.get(name) ?? [];
    if (others.some((other) => (other.spent & spent) === other.spent)) return false;
    this.#alike.set(name, [...others.filter((other) => (other.spent & spent) !== spent), configuration]);
    return true;
  }

  list() {
    return [...this.#alike.values()].flat();
  }
}

/** The configurations that can follow, in which the operation that has the bit `ending` has been applied. */
function advance(configurations, ending, running, inDoubt) {
  const [seen, finished] = [new Configurations(), new Configurations()];
  const queue = [];
  const reach = (state, applied, spent) => {
    if (applied & ending) finished.add({ state, applied: applied ^ ending, spent });
    else if (seen.add({ state, applied, spent })) queue.push({ state, applied, spent });
  };
  for (const { state, applied, spent } of configurations) reach(state, applied, spent);
  for (const { state, applied, spent } of queue) {
    for (const [operation, bit] of running) {
      const [result, next] = apply(state, operation);
      if (!(applied & bit) && result === operation.result) reach(next, applied | bit, spent);
    }
    for (const [operation, bit] of inDoubt) {
      const [, next] = apply(state, operation);
      if (next !== state && !(spent & bit)) reach(next, applied, spent | bit);
    }
  }
  return finished.list();
}

/** At equal times starts come first, so that such operations count as overlapping. */
function eventsOf(operations) {
  const starts = operations.map((operation) => ({ operation, time: operation.start, isEnd: false }));
  const ends = operations
    .filter(({ error }) => error === undefined)
    .map((operation) => ({ operation, time: operation.end, isEnd: true }));
  return [...starts, ...ends].sort((a, b) => a.time - b.time || a.isEnd - b.isEnd);
}

function findViolation(operations) {
  const [running, inDoubt] = [new Map(), new Map()];
  const freeBits = [];
  let configurations = [{ state: null, applied: 0n, spent: 0n }];
  for (const { operation, isEnd } of eventsOf(operations)) {
    if (operation.error !== undefined) inDoubt.set(operation, 1n << BigInt(inDoubt.size));
    else if (!isEnd) running.set(operation, freeBits.pop() ?? 1n << BigInt(running.size));
    else {
      const next = advance(configurations, running.get(operation), running, inDoubt);
      if (next.length === 0) return { operation, states: [...new Set(configurations.map(({ state }) => state))] };
      configurations = next;
      freeBits.push(running.get(operation));
      running.delete(operation);
    }
  }
}

/**
 * For each key whose history is not linearizable: the first `operation` whose result nothing explains, and the `states`
 * that the key could have had just before its end. Every key begins absent.
 */
export function findViolations(history) {
  const keys = [...new Set(history.map(({ key }) => key))];
  return keys.flatMap((key) => findViolation(history.filter((operation) => operation.key === key)) ?? []);
}
