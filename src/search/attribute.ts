import { checkBoolean, listOf, show } from '../core/arguments';
import { describeType } from '../core/built-ins';
import { brand } from '../core/copies';
import { IllegalArgumentException, SearchException } from '../core/errors';
import { Aggregator } from './aggregator';
import { compare, isPassedOver, wildcardTest } from './comparing';
import { Criteria } from './criteria';

/**
 * Names something about an entry that a query can test, return or sum up. Strings are compared without regard to case.
 * An entry that lacks the attribute meets only `isNull`, `ne` and `notIlike`. A key or value that is an object equals
 * only an object, and is passed over by the comparisons that need an order or a string.
 */
export class Attribute<T = unknown> {
  readonly #name: string;

  /** Refers to the attribute of that name. Unlike `cache.getSearchAttribute`, this does not check that there is one. */
  constructor(name: string) {
    if (typeof name !== 'string') throw new IllegalArgumentException(`An attribute needs a name; got ${show(name)}.`);
    this.#name = name;
  }

  /** The name that `<searchAttribute>` gave it. */
  getAttributeName(): string {
    return this.#name;
  }

  /** Matches entries whose attribute equals `value`. */
  eq(value: T): Criteria {
    return this.in([value]);
  }

  /** Matches entries whose attribute does not equal `value`, or is missing. */
  ne(value: T): Criteria {
    return this.eq(value).not();
  }

  /** Matches entries whose attribute is less than `value`. */
  lt(value: T): Criteria {
    return this.#ordered(value, (difference) => difference < 0);
  }

  /** Matches entries whose attribute is less than or equal to `value`. */
  le(value: T): Criteria {
    return this.#ordered(value, (difference) => difference <= 0);
  }

  /** Matches entries whose attribute is greater than `value`. */
  gt(value: T): Criteria {
    return this.#ordered(value, (difference) => difference > 0);
  }

  /** Matches entries whose attribute is greater than or equal to `value`. */
  ge(value: T): Criteria {
    return this.#ordered(value, (difference) => difference >= 0);
  }

  /** Matches entries whose attribute is within a range. By default the range includes both ends. */
  between(from: T, to: T, includesFrom = true, includesTo = true): Criteria {
    const above = checkBoolean('includesFrom', includesFrom) ? this.ge(from) : this.gt(from);
    return above.and(checkBoolean('includesTo', includesTo) ? this.le(to) : this.lt(to));
  }

  /** Matches entries whose attribute equals any of `values`. */
  in(values: Iterable<T>): Criteria {
    return new Criteria({ kind: 'in', attribute: this.#name, values: listOf('The values', values).map(checkOperand) });
  }

  /** Matches a pattern in which `*` is any run of characters and `?` any one. A backslash escapes. */
  ilike(pattern: string): Criteria {
    if (typeof pattern !== 'string') throw new IllegalArgumentException(`Expected a pattern; got ${show(pattern)}.`);
    const matches = wildcardTest(pattern);
    return this.#where((found) => {
      if (typeof found === 'string') return matches(found);
      if (isPassedOver(this.#name, found)) return false;
      throw new SearchException(`The attribute "${this.#name}" is ${describeType(found)}, and ilike needs a string.`);
    });
  }

  /** Matches the entries that `ilike` does not. */
  notIlike(pattern: string): Criteria {
    return this.ilike(pattern).not();
  }

  /** Matches entries whose attribute is null, undefined or missing. */
  isNull(): Criteria {
    return this.notNull().not();
  }

  /** Matches entries whose attribute is neither null nor undefined. */
  notNull(): Criteria {
    return this.#where(() => true);
  }

  /** An aggregator that counts the entries, whether or not they have this attribute. */
  count(): Aggregator {
    return Aggregators.count();
  }

  /** An aggregator that adds up the attribute's values. */
  sum(): Aggregator {
    return new Aggregator('sum', this.#name);
  }

  /** An aggregator that gives the mean of the attribute's values. */
  average(): Aggregator {
    return new Aggregator('average', this.#name);
  }

  /** An aggregator that gives the least of the attribute's values. */
  min(): Aggregator {
    return new Aggregator('min', this.#name);
  }

  /** An aggregator that gives the greatest of the attribute's values. */
  max(): Aggregator {
    return new Aggregator('max', this.#name);
  }

  #ordered(value: T, test: (difference: number) => boolean): Criteria {
    checkOperand(value);
    // An operand without an order is the query's mistake, which `compare` reports.
    const mayPassOver = !isPassedOver(this.#name, value);
    return this.#where(
      (found) => !(mayPassOver && isPassedOver(this.#name, found)) && test(compare(this.#name, found, value)),
    );
  }

  #where(test: (found: unknown) => boolean): Criteria {
    return new Criteria({ kind: 'test', attribute: this.#name, test });
  }
}

brand({ Attribute });

/** Makes the aggregators of a query, as the methods of an `Attribute` also do. */
export const Aggregators = Object.freeze({
  /** An aggregator that counts the entries which the query found. */
  count: (): Aggregator => new Aggregator('count'),
  /** The same as `attribute.sum()`. */
  sum: (attribute: Attribute): Aggregator => attribute.sum(),
  /** The same as `attribute.average()`. */
  average: (attribute: Attribute): Aggregator => attribute.average(),
  /** The same as `attribute.min()`. */
  min: (attribute: Attribute): Aggregator => attribute.min(),
  /** The same as `attribute.max()`. */
  max: (attribute: Attribute): Aggregator => attribute.max(),
});

export function nameOf(attribute: Attribute | string): string {
  return (attribute instanceof Attribute ? attribute : new Attribute(attribute)).getAttributeName();
}

function checkOperand<T>(value: T): T {
  if (value !== null && value !== undefined) return value;
  throw new IllegalArgumentException(`An attribute cannot be compared with ${show(value)}. Use isNull() or notNull().`);
}
