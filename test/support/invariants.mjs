import assert from 'node:assert/strict';
import { extensionPointOf } from '#internals';

const [FREE, HEAP] = [0, 2];

/** The inner parts of a running cache. */
export function partsOf(cache) {
  const { loading, sources } = extensionPointOf(cache);
  const { backend, watches, local } = sources;
  return { ...loading, holds: loading.holds.locks, backend, watches, store: local.store, locks: local.engine.locks };
}

/** What must hold of a store between any two operations. */
export function checkInvariants(cache) {
  const { store } = partsOf(cache);
  const { table, heap, lifetimes } = store;
  const used = table.keys().map((id) => table.find(id));
  const sorted = (slots) => slots.toSorted((a, b) => a - b);
  const at = (place) => sorted(used.filter((slot) => table.places[slot] === place));

  assert.equal(table.places.filter((place) => place !== FREE).length, table.size, 'every used slot has a key');
  for (const slot of used) {
    assert.equal(table.find(table.ids[slot]), slot, 'a slot and its key point at each other');
    assert.equal(table.values[slot] !== undefined, table.places[slot] === HEAP, 'only heap entries hold a value');
    const due = lifetimes.deadline(slot) + (lifetimes.isStale(slot) ? lifetimes.staleMillis : 0);
    assert.ok(lifetimes.earliest[slot >> 8] <= due, "a block's bound is below its deadlines");
  }
  assert.equal(lifetimes.staleCount, used.filter((slot) => lifetimes.isStale(slot)).length);

  const tiers = [store.offHeap, store.disk].filter(Boolean);
  for (const [list, place] of [[heap.policy, HEAP], ...tiers.map((tier) => [tier.order, tier.place])]) {
    const slots = list.toArray();
    assert.deepEqual(sorted(slots), at(place), "a tier's list holds exactly its slots");
    assert.deepEqual(
      slots.map((slot) => list.before(slot)),
      [0, ...slots].slice(0, -1),
      'links agree both ways',
    );
    assert.equal(list.last, slots.at(-1) ?? 0);
  }
  assert.equal(heap.entries, at(HEAP).length);
  assert.equal(heap.entries + tiers.reduce((sum, tier) => sum + at(tier.place).length, 0), table.size);
  const weights = used.map((slot) => heap.weightOf(slot));
  assert.equal(
    heap.bytes,
    weights.reduce((sum, weight) => sum + weight, 0),
    "the heap's bytes are those of its entries",
  );
  for (const tier of [heap, ...tiers]) assert.ok(!tier.isOverfull, 'no tier is over its limit');

  for (const { log, place } of tiers) {
    const logged = used.filter((slot) => log.has(slot));
    assert.ok(
      at(place).every((slot) => log.has(slot)),
      'an entry below the heap has a record',
    );
    assert.equal(log.count, logged.length);
    assert.equal(
      log.liveBytes,
      logged.reduce((sum, slot) => sum + log.index.lengths[slot], 0),
    );
    assert.equal(
      log.totalBytes,
      [...log.segments.values()].reduce((sum, segment) => sum + segment.size, 0),
    );
    for (const segment of log.segments.values()) {
      assert.equal(
        segment.liveBytes,
        logged.reduce((sum, slot) => sum + log.lengthIn(segment, slot), 0),
      );
    }
  }
}
