import type { Backend } from '../../backend/backend';
import { listOf, show } from '../../core/arguments';
import { Element } from '../../core/element';
import { IllegalArgumentException } from '../../core/errors';
import { distinct } from '../../core/key-map';
import { idOf, type KeyId, keyOf } from '../../core/keys';
import { andThen, mapInGroups, type MaybePromise, someInGroups } from '../../core/maybe-promise';
import type { ValueEquality } from '../../engine/value-comparator';
import type { Lifetimes } from '../../store/lifetimes';

/** The operations that look at entries. */
export class Reads {
  constructor(
    private readonly backend: Backend,
    private readonly lifetimes: Lifetimes,
    private readonly equals: ValueEquality,
  ) {}

  get(key: unknown): MaybePromise<Element | null> {
    return this.backend.get(idOf(key), false);
  }

  getValue(key: unknown): unknown {
    return this.backend.getValue(idOf(key));
  }

  getQuiet(key: unknown): MaybePromise<Element | null> {
    return this.backend.get(idOf(key), true);
  }

  getAll(keys: Iterable<unknown>): MaybePromise<Map<unknown, Element | null>> {
    const asked = distinct(listOf('The keys', keys));
    const ids = asked.map(idOf);
    const elements = this.backend.getAll?.(ids) ?? mapInGroups(ids, (id) => this.backend.get(id, false));
    return andThen(elements, (found) => found.reduce((map, element, at) => map.set(asked[at], element), new Map()));
  }

  has(key: unknown): MaybePromise<boolean> {
    return this.backend.has(idOf(key), true);
  }

  isKeyInCache(key: unknown): MaybePromise<boolean> {
    return this.backend.has(idOf(key), false);
  }

  isValueInCache(value: unknown): MaybePromise<boolean> {
    const hasValue = (id: KeyId): MaybePromise<boolean> =>
      andThen(this.backend.get(id, true), (found) => found !== null && this.equals(found.value, value));
    return andThen(this.backend.keys(false), (ids) => someInGroups(ids, hasValue));
  }

  isExpired(element: unknown): boolean {
    if (!(element instanceof Element)) throw new IllegalArgumentException(`Expected an Element; got ${show(element)}.`);
    return this.lifetimes.tick() > element.deadlineUnder(this.lifetimes.defaults);
  }

  getKeys(): MaybePromise<unknown[]> {
    return andThen(this.backend.keys(false), (ids) => ids.map(keyOf));
  }

  getKeysNoDuplicateCheck(): MaybePromise<unknown[]> {
    return this.getKeys();
  }

  getKeysWithExpiryCheck(): MaybePromise<unknown[]> {
    return andThen(this.backend.keys(true), (ids) => ids.map(keyOf));
  }

  getSize(): MaybePromise<number> {
    return this.backend.size();
  }
}
