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

  constructor(name: string) {
    if (typeof name !== 'string') throw new IllegalArgumentException(`An attribute needs a name; got ${show(name)}.`);
    this.#name = name;
  }

  /** The name that `<searchAttribute>` gave it. */
  getAttributeName(): string {
    return this.#name;
  }

  /** Equal to. */
  eq(value: T): Criteria {
    return this.in([value]);
  }

  /** Not equal to. */
  ne(value: T): Criteria {
    return this.eq(value).not();
  }

  /** Less than. */
  lt(value: T): Criteria {
    return this.#ordered(value, (difference) => difference < 0);
  }

  /** Less than or equal to. */
  le(value: T): Criteria {
    return this.#ordered(value, (difference) => difference <= 0);
  }

  /** Greater than. */
  gt(value: T): Criteria {
    return this.#ordered(value, (difference) => difference > 0);
  }

  /** Greater than or equal to. */
  ge(value: T): Criteria {
    return this.#ordered(value, (difference) => difference >= 0);
  }

  /** Within a range, which includes its ends unless told otherwise. */
  between(from: T, to: T, includesFrom = true, includesTo = true): Criteria {
    const above = checkBoolean('includesFrom', includesFrom) ? this.ge(from) : this.gt(from);
    return above.and(checkBoolean('includesTo', includesTo) ? this.le(to) : this.lt(to));
  }

  /** Equal to any of them. */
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

  /** Does not match the pattern. */
  notIlike(pattern: string): Criteria {
    return this.ilike(pattern).not();
  }

  /** Null, undefined or missing. */
  isNull(): Criteria {
    return this.notNull().not();
  }

  /** Has a value. */
  notNull(): Criteria {
    return this.#where(() => true);
  }

  /** The number of entries. */
  count(): Aggregator {
    return Aggregators.count();
  }

  /** The sum of its values. */
  sum(): Aggregator {
    return new Aggregator('sum', this.#name);
  }

  /** The mean of its values. */
  average(): Aggregator {
    return new Aggregator('average', this.#name);
  }

  /** The least of its values. */
  min(): Aggregator {
    return new Aggregator('min', this.#name);
  }

  /** The greatest of its values. */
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

/** Ehcache's other way of making aggregators. */
export const Aggregators = Object.freeze({
  count: (): Aggregator => new Aggregator('count'),
  sum: (attribute: Attribute): Aggregator => attribute.sum(),
  average: (attribute: Attribute): Aggregator => attribute.average(),
  min: (attribute: Attribute): Aggregator => attribute.min(),
  max: (attribute: Attribute): Aggregator => attribute.max(),
});

export function nameOf(attribute: Attribute | string): string {
  return (attribute instanceof Attribute ? attribute : new Attribute(attribute)).getAttributeName();
}

function checkOperand<T>(value: T): T {
  if (value !== null && value !== undefined) return value;
  throw new IllegalArgumentException(`An attribute cannot be compared with ${show(value)}. Use isNull() or notNull().`);
}
