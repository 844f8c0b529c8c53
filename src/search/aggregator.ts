import { describeType } from '../core/built-ins';
import { SearchException } from '../core/errors';
import { order } from './comparing';
import type { AttributeReader } from './criteria';

type Summary = 'count' | 'sum' | 'average' | 'min' | 'max';

/** Sums up the entries that a query found, or those of one group. An `Attribute` makes them. */
export class Aggregator {
  /** @internal */
  readonly attribute: string | undefined;
  readonly #summary: Summary;

  /** @internal */
  constructor(summary: Summary, attribute?: string) {
    this.#summary = summary;
    this.attribute = attribute;
  }

  /** @internal Entries without the attribute are left out, except from a count. Null if none has it. */
  over(entries: readonly AttributeReader[]): unknown {
    const [summary, attribute] = [this.#summary, this.attribute!];
    if (summary === 'count') return entries.length;
    const values = entries.map((read) => read(attribute)).filter((value) => value !== null);
    if (values.length === 0) return null;
    if (summary === 'min' || summary === 'max') {
      const sign = summary === 'min' ? -1 : 1;
      return values.reduce((best, value) => (sign * order(attribute, value, best) > 0 ? value : best));
    }
    const sum = sumOf(attribute, values);
    return summary === 'sum' ? sum : Number(sum) / values.length;
  }
}

/** A bigint if all of them are. */
function sumOf(attribute: string, values: unknown[]): number | bigint {
  if (values.every((value) => typeof value === 'bigint')) return values.reduce((sum, value) => sum + value);
  const stranger = values.find((value) => typeof value !== 'number' && typeof value !== 'bigint');
  if (stranger === undefined) return values.reduce<number>((sum, value) => sum + Number(value), 0);
  throw new SearchException(`The attribute "${attribute}" is ${describeType(stranger)}, and cannot be added up.`);
}
