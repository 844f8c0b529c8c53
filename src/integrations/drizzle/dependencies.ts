import { checkOptions, listOf, show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import type { Dependency } from './versions';

/** The results that a write or `db.$cache.invalidate` makes invalid. Drizzle calls it `MutationOption`. */
export interface DrizzleMutation {
  /** The tags that were given to `$withCache()`. */
  tags?: string | string[];
  /** The tables that have changed, each as its name or as the object from the schema. */
  tables?: string | object | (string | object)[];
}

/** Stands for every table. Drizzle names none for a query on a view or on raw SQL. */
const ANY_TABLE: Dependency = 'drizzle:table:';

/** Drizzle keeps a table's names under registered symbols, so they can be read without loading it. */
const SCHEMA = Symbol.for('drizzle:Schema');
/** They differ under a table creator. Query builders report the first, and `sql` templates the second. */
const NAMES = [Symbol.for('drizzle:BaseName'), Symbol.for('drizzle:OriginalName')];

/** `tables` is undefined for a query that writes leave alone. */
export function dependenciesOfRead(tables: string[] | undefined, tag: string | undefined): Dependency[] {
  const found = tables === undefined ? [] : listOf('tables', tables).flatMap(ofTable);
  if (tables !== undefined && found.length === 0) found.push(ANY_TABLE);
  if (tag !== undefined) found.push(ofTag(tag));
  return [...new Set(found)].sort();
}

export function dependenciesOfWrite(mutation: DrizzleMutation): Dependency[] {
  checkOptions(mutation, ['tables', 'tags']);
  const tables = [mutation.tables ?? []].flat().flatMap(ofTable);
  if (tables.length > 0) tables.push(ANY_TABLE);
  return [...new Set([...tables, ...[mutation.tags ?? []].flat().map(ofTag)])];
}

function ofTable(table: unknown): Dependency[] {
  if (typeof table === 'string') return [`drizzle:table:${table}`];
  const fields = (table ?? {}) as Record<symbol, string | undefined>;
  if (NAMES.some((name) => typeof fields[name] !== 'string')) {
    throw new IllegalArgumentException(`A table must be a Drizzle table or its name; got ${show(table)}.`);
  }
  // Drizzle reports a table's schema for PostgreSQL, and not always for MySQL.
  const prefixes = fields[SCHEMA] ? ['', `${fields[SCHEMA]}.`] : [''];
  return prefixes.flatMap((prefix) => NAMES.flatMap((name) => ofTable(prefix + fields[name])));
}

function ofTag(tag: unknown): Dependency {
  if (typeof tag === 'string') return `drizzle:tag:${tag}`;
  throw new IllegalArgumentException(`A tag must be a string; got ${show(tag)}.`);
}
