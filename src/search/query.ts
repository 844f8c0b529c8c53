import { show } from '../core/arguments';
import { brand } from '../core/copies';
import { IllegalArgumentException, SearchException } from '../core/errors';
import { Aggregator } from './aggregator';
import { Attribute, nameOf } from './attribute';
import { checkCriteria, type Criteria } from './criteria';
import { type QueryPlan, runQuery } from './run-query';
import { Results } from './results';
import type { Searchable } from './searchable';

/** The two ways in which `addOrderBy` can order a query's results. */
export const Direction = Object.freeze({
  /** The least value comes first. */
  ASCENDING: 'ASCENDING',
  /** The greatest value comes first. */
  DESCENDING: 'DESCENDING',
});

/**
 * Whether `addOrderBy` puts the least or the greatest value first.
 * @useDeclaredType
 */
export type Direction = keyof typeof Direction;

/** A search of one cache, made by `createQuery()`. It reads every entry, and can be executed again and again. */
export class Query<K = unknown, V = unknown> {
  /** The built-in attribute for an entry's key. */
  static readonly KEY = new Attribute('key');
  /** The built-in attribute for an entry's value. */
  static readonly VALUE = new Attribute('value');

  readonly #searchable: () => Searchable;
  readonly #plan: QueryPlan = {
    keys: false,
    values: false,
    attributes: [],
    aggregators: [],
    criteria: [],
    orderBy: [],
    groupBy: [],
    maxResults: Infinity,
  };
  #isEnded = false;

  /** @internal */
  constructor(searchable: () => Searchable) {
    this.#searchable = searchable;
  }

  /** Lets results give their keys. */
  includeKeys(): this {
    this.#open.keys = true;
    return this;
  }

  /** Lets results give their values. */
  includeValues(): this {
    this.#open.values = true;
    return this;
  }

  /** Lets results give these attributes. */
  includeAttribute(...attributes: (Attribute | string)[]): this {
    this.#open.attributes.push(...attributes.map(nameOf));
    return this;
  }

  /** Sums up the results, or each group. A query that includes nothing else has one row, or none if nothing matched. */
  includeAggregator(...aggregators: Aggregator[]): this {
    if (!aggregators.every((each) => each instanceof Aggregator)) {
      throw new IllegalArgumentException(`Expected aggregators, such as attribute.sum(); got ${show(aggregators)}.`);
    }
    this.#open.aggregators.push(...aggregators);
    return this;
  }

  /** Adds a condition that entries must meet, beside any others. */
  addCriteria(criteria: Criteria): this {
    checkCriteria(criteria);
    this.#open.criteria.push(criteria);
    return this;
  }

  /** Orders by an attribute, after any that were added before. Entries without it come first when ascending. */
  addOrderBy(attribute: Attribute | string, direction: Direction = 'ASCENDING'): this {
    if (!Object.hasOwn(Direction, direction)) {
      throw new IllegalArgumentException(`The direction must be "ASCENDING" or "DESCENDING"; got ${show(direction)}.`);
    }
    this.#open.orderBy.push({ attribute: nameOf(attribute), sign: direction === 'ASCENDING' ? 1 : -1 });
    return this;
  }

  /** Gives one row for each combination of these attributes' values. */
  addGroupBy(...attributes: (Attribute | string)[]): this {
    this.#open.groupBy.push(...attributes.map(nameOf));
    return this;
  }

  /** Keeps only the first rows. As in Ehcache, a negative number is no limit. */
  maxResults(count: number): this {
    if (!Number.isInteger(count)) throw new IllegalArgumentException(`maxResults must be whole; got ${show(count)}.`);
    this.#open.maxResults = count < 0 ? Infinity : count;
    return this;
  }

  /** Refuses further changes to the query. */
  end(): this {
    this.#isEnded = true;
    return this;
  }

  /** Searches the live entries. That is no use of them: it renews no idle time, and counts no hit. */
  execute(): Results<K, V> {
    const { keys, values, attributes } = this.#plan;
    return new Results(runQuery(this.#plan, this.#searchable()), { keys, values, attributes: [...attributes] });
  }

  get #open(): QueryPlan {
    if (this.#isEnded) throw new SearchException('The query cannot change: end() was called.');
    return this.#plan;
  }
}

brand({ Query });
