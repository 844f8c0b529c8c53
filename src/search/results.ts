import { checkAmount } from '../core/arguments';
import type { Element } from '../core/element';
import { SearchException } from '../core/errors';
import { type Attribute, nameOf } from './attribute';

/** What a query asked to have in its results. */
export interface Selection {
  keys: boolean;
  values: boolean;
  readonly attributes: string[];
}

export interface Row {
  /** Undefined for a group, and for a row of aggregates alone. */
  readonly element?: Element;
  readonly attributes: ReadonlyMap<string, unknown>;
  readonly aggregates: readonly unknown[];
}

/** One row of a query's results. Asking for something that the query did not include throws a `SearchException`. */
export class Result<K = unknown, V = unknown> {
  readonly #row: Row;
  readonly #selection: Selection;

  /** @internal */
  constructor(row: Row, selection: Selection) {
    this.#row = row;
    this.#selection = selection;
  }

  /** The entry's key. The query needs `includeKeys()`. */
  getKey(): K {
    if (!this.#selection.keys) throw notIncluded('Keys are', 'includeKeys()');
    return this.#row.element!.key as K;
  }

  /** The entry's value. The query needs `includeValues()`. */
  getValue(): V {
    if (!this.#selection.values) throw notIncluded('Values are', 'includeValues()');
    return this.#row.element!.value as V;
  }

  /** The attribute's value; null if the entry has none. */
  getAttribute<T>(attribute: Attribute<T> | string): T | null {
    const name = nameOf(attribute);
    if (!this.#row.attributes.has(name)) throw notIncluded(`The attribute "${name}" is`, 'includeAttribute()');
    return this.#row.attributes.get(name) as T | null;
  }

  /** The result of each aggregator, in the order in which the query included them. */
  getAggregatorResults(): unknown[] {
    if (this.#row.aggregates.length === 0) throw notIncluded('Aggregators are', 'includeAggregator()');
    return [...this.#row.aggregates];
  }
}

/** What a query found. Later changes of the cache do not alter it. */
export class Results<K = unknown, V = unknown> implements Iterable<Result<K, V>> {
  #rows: readonly Row[];
  readonly #selection: Selection;

  /** @internal */
  constructor(rows: readonly Row[], selection: Selection) {
    this.#rows = rows;
    this.#selection = selection;
  }

  /** Every row, in a new array. */
  all(): Result<K, V>[] {
    return this.range(0, this.size());
  }

  /** Up to `count` rows, from the one at `start`. */
  range(start: number, count: number): Result<K, V>[] {
    const end = checkAmount('start', start) + checkAmount('count', count);
    return this.#rows.slice(start, end).map((row) => new Result(row, this.#selection));
  }

  /** The number of rows. */
  size(): number {
    return this.#rows.length;
  }

  /** Whether there are rows, and they have keys. */
  hasKeys(): boolean {
    return this.size() > 0 && this.#selection.keys;
  }

  /** Whether there are rows, and they have values. */
  hasValues(): boolean {
    return this.size() > 0 && this.#selection.values;
  }

  /** Whether there are rows, and they have attributes. */
  hasAttributes(): boolean {
    return this.size() > 0 && this.#selection.attributes.length > 0;
  }

  /** Whether there are rows, and they have aggregates. */
  hasAggregators(): boolean {
    return this.size() > 0 && this.#rows[0].aggregates.length > 0;
  }

  /** Frees the memory of the rows. The results are empty afterwards. */
  discard(): void {
    this.#rows = [];
  }

  /** Goes through the rows, for `for…of`. */
  [Symbol.iterator](): Iterator<Result<K, V>> {
    return this.all().values();
  }
}

function notIncluded(what: string, remedy: string): SearchException {
  return new SearchException(`${what} not in the results. Call ${remedy} on the query.`);
}
