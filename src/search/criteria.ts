import { show } from '../core/arguments';
import { brand } from '../core/copies';
import { IllegalArgumentException, SearchException } from '../core/errors';

/** The value of an attribute for one entry; null if it has none. */
export type AttributeReader = (attribute: string) => unknown;

/** @internal A test of one attribute, which an entry without it fails: to be one of some values, or to pass a function. */
export type Comparison =
  | { readonly kind: 'in'; readonly attribute: string; readonly values: readonly unknown[] }
  | { readonly kind: 'test'; readonly attribute: string; readonly test: (found: unknown) => boolean };

/** @internal */
export type Condition =
  | Comparison
  | { readonly kind: 'and' | 'or'; readonly left: Criteria; readonly right: Criteria }
  | { readonly kind: 'not'; readonly operand: Criteria };

/** Criteria that are joined with themselves double at each step. */
const MAX_COMPARISONS = 1_000_000;

/** A condition that a query's entries must meet. The methods of an `Attribute` make them. */
export class Criteria {
  /** @internal */
  readonly condition: Condition;
  /** @internal The number of comparisons in it. */
  readonly size: number;

  /** @internal */
  constructor(condition: Condition, size = 1) {
    if (size > MAX_COMPARISONS) {
      throw new SearchException(
        `Criteria have a limit of ${MAX_COMPARISONS} comparisons. Use in() for a list of values.`,
      );
    }
    this.condition = condition;
    this.size = size;
  }

  /** A condition that holds if both this one and `other` do. */
  and(other: Criteria): Criteria {
    checkCriteria(other);
    return new Criteria({ kind: 'and', left: this, right: other }, this.size + other.size);
  }

  /** A condition that holds if this one or `other` does. */
  or(other: Criteria): Criteria {
    checkCriteria(other);
    return new Criteria({ kind: 'or', left: this, right: other }, this.size + other.size);
  }

  /** A condition that holds if this one does not. */
  not(): Criteria {
    const { condition } = this;
    return condition.kind === 'not' ? condition.operand : new Criteria({ kind: 'not', operand: this }, this.size);
  }
}

brand({ Criteria });

export function checkCriteria(criteria: unknown): void {
  if (criteria instanceof Criteria) return;
  throw new IllegalArgumentException(`Expected criteria, such as attribute.eq(1); got ${show(criteria)}.`);
}
