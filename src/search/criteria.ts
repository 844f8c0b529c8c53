import { show } from '../core/arguments';
import { brand } from '../core/copies';
import { IllegalArgumentException } from '../core/errors';

/** The value of an attribute for one entry; null if it has none. */
export type AttributeReader = (attribute: string) => unknown;

/** A condition on entries. An `Attribute` makes them. */
export class Criteria {
  /** @internal */
  readonly attributes: readonly string[];
  /** @internal */
  readonly test: (read: AttributeReader) => boolean;

  /** @internal */
  constructor(attributes: readonly string[], test: (read: AttributeReader) => boolean) {
    this.attributes = attributes;
    this.test = test;
  }

  /** Holds if both do. */
  and(other: Criteria): Criteria {
    checkCriteria(other);
    return new Criteria([...this.attributes, ...other.attributes], (read) => this.test(read) && other.test(read));
  }

  /** Holds if either does. */
  or(other: Criteria): Criteria {
    checkCriteria(other);
    return new Criteria([...this.attributes, ...other.attributes], (read) => this.test(read) || other.test(read));
  }

  /** Holds if this does not. */
  not(): Criteria {
    return new Criteria(this.attributes, (read) => !this.test(read));
  }
}

brand({ Criteria });

export function checkCriteria(criteria: unknown): void {
  if (criteria instanceof Criteria) return;
  throw new IllegalArgumentException(`Expected criteria, such as attribute.eq(1); got ${show(criteria)}.`);
}
