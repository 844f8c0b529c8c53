import { describeType } from '../core/built-ins';
import { brand } from '../core/copies';
import { SearchException } from '../core/errors';
import { isPassedOver, order } from './comparing';
import type { AttributeReader } from './criteria';

type AggregateFunction = 'count' | 'sum' | 'average' | 'min' | 'max';

/** Sums up the entries that a query found, or those of one group. An `Attribute` makes them. */
export class Aggregator {
  /** @internal */
  readonly attribute: string | undefined;
  readonly #function: AggregateFunction;

  /** @internal */
  constructor(kind: AggregateFunction, attribute?: string) {
    this.#function = kind;
    this.attribute = attribute;
  }

  /** @internal Entries without the attribute are left out, except from a count. Null if none has it. */
  aggregate(entries: readonly AttributeReader[]): unknown {
    const [kind, attribute] = [this.#function, this.attribute!];
    if (kind === 'count') return entries.length;
    const values = entries
      .map((read) => read(attribute))
      .filter((value) => value !== null && !isPassedOver(attribute, value));
    if (values.length === 0) return null;
    if (kind === 'min' || kind === 'max') {
      const sign = kind === 'min' ? -1 : 1;
      return values.reduce((best, value) => (sign * order(attribute, value, best) > 0 ? value : best));
    }
    const sum = sumOf(attribute, values);
    return kind === 'sum' ? sum : Number(sum) / values.length;
  }
}

brand({ Aggregator });

/** A bigint if all of them are. */
function sumOf(attribute: string, values: unknown[]): number | bigint {
  if (values.every((value) => typeof value === 'bigint')) return values.reduce((sum, value) => sum + value);
  const nonNumeric = values.find((value) => typeof value !== 'number' && typeof value !== 'bigint');
  if (nonNumeric === undefined) return values.reduce<number>((sum, value) => sum + Number(value), 0);
  throw new SearchException(`The attribute "${attribute}" is ${describeType(nonNumeric)}, and cannot be added up.`);
}
