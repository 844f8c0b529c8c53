import type { Element } from '../core/element';
import { SearchException } from '../core/errors';
import { KeyMap } from '../core/key-map';
import { printKey } from '../core/keys';
import type { Aggregator } from './aggregator';
import { order } from './comparing';
import type { AttributeReader, Criteria } from './criteria';
import { Filter } from './filter';
import type { Row, Selection } from './results';
import type { Searchable } from './searchable';

export interface QueryPlan extends Selection {
  readonly aggregators: Aggregator[];
  readonly criteria: Criteria[];
  readonly orderBy: { readonly attribute: string; readonly sign: 1 | -1 }[];
  readonly groupBy: string[];
  maxResults: number;
}

interface Match {
  readonly element: Element;
  readonly read: AttributeReader;
}

export function runQuery(plan: QueryPlan, searchable: Searchable): Row[] {
  const filter = new Filter(plan.criteria);
  check(plan, filter, searchable);
  const isGrouped = plan.groupBy.length > 0;
  const enough = isGrouped || plan.orderBy.length > 0 ? Infinity : plan.maxResults;
  const matches: Match[] = [];
  for (const element of searchable.entries()) {
    if (matches.length >= enough) break;
    const read = searchable.readerFor(element);
    if (filter.accepts(read)) matches.push({ element, read });
  }

  const summarize = (some: Match[]): unknown[] =>
    plan.aggregators.map((each) => each.aggregate(some.map(({ read }) => read)));
  const attributesOf = ({ read }: Match): Row['attributes'] =>
    new Map(plan.attributes.map((name) => [name, read(name)]));
  if (isGrouped) {
    const groups = firstInOrder(plan, groupsOf(plan.groupBy, matches), ([first]) => first);
    return groups.map((group) => ({ attributes: attributesOf(group[0]), aggregates: summarize(group) }));
  }
  const kept = firstInOrder(plan, matches, (match) => match);
  const aggregates = summarize(kept);
  if (!plan.keys && !plan.values && plan.attributes.length === 0) {
    return kept.length === 0 ? [] : [{ attributes: new Map(), aggregates }];
  }
  return kept.map((match) => ({ element: match.element, attributes: attributesOf(match), aggregates }));
}

function check(plan: QueryPlan, filter: Filter, searchable: Searchable): void {
  if (!plan.keys && !plan.values && plan.attributes.length === 0 && plan.aggregators.length === 0) {
    const remedy = 'Call includeKeys(), includeValues(), includeAttribute() or includeAggregator()';
    throw new SearchException(`The query asks for nothing. ${remedy}.`);
  }
  const shown = [...plan.attributes, ...plan.orderBy.map(({ attribute }) => attribute)];
  const summed = plan.aggregators.flatMap(({ attribute }) => attribute ?? []);
  for (const name of [...shown, ...filter.attributes, ...summed, ...plan.groupBy]) searchable.checkAttribute(name);
  if (plan.groupBy.length === 0) return;
  if (plan.keys || plan.values) throw new SearchException('A query with groups cannot include keys or values.');
  const ungrouped = shown.find((name) => !plan.groupBy.includes(name));
  if (ungrouped !== undefined)
    throw new SearchException(`"${ungrouped}" is included or ordered by, so it must be grouped by.`);
}

function groupsOf(attributes: string[], matches: Match[]): Match[][] {
  const groups = new KeyMap<string, Match[]>();
  for (const match of matches) {
    const values = attributes.map(match.read);
    let label: string;
    try {
      label = printKey(values);
    } catch (cause) {
      throw new SearchException(`Entries cannot be grouped by ${attributes.join(', ')}, which is no plain data.`, {
        cause,
      });
    }
    if (groups.get(label)?.push(match) === undefined) groups.set(label, [match]);
  }
  return [...groups.values()];
}

function firstInOrder<T>({ orderBy, maxResults }: QueryPlan, items: T[], matchOf: (item: T) => Match): T[] {
  const sortable = items.map((item) => ({
    item,
    values: orderBy.map(({ attribute }) => matchOf(item).read(attribute)),
  }));
  sortable.sort((a, b) => {
    for (const [index, { attribute, sign }] of orderBy.entries()) {
      const difference = order(attribute, a.values[index], b.values[index]);
      if (difference !== 0) return sign * difference;
    }
    return 0;
  });
  return sortable.slice(0, maxResults).map(({ item }) => item);
}
