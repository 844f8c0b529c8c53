// TypeORM hands its cache `JSON.stringify(rows)`, and makes a hit's rows with `JSON.parse`. That turns a Date into a string
// and a Buffer into a plain object, and throws on a bigint. So rows go round that, by way of the query runner.
//
// When `isExpired` says true, TypeORM calls the runner's `query` in the same synchronous step. Standing in for that one
// call therefore meets no other query, even on a runner that is shared, as SQLite's is.
import { inMicrotask } from '../../core/clock';

/** The part of TypeORM's `QueryRunner` that the cache uses. */
export interface TypeOrmQueryRunner {
  /** Whether the runner is in a transaction, in which case its results are not stored. */
  readonly isTransactionActive: boolean;
  /** Runs a query. On a hit, the cache answers in place of this method. */
  query(...args: never[]): Promise<unknown>;
}

/** What is used of TypeORM's `QueryResult`. */
export interface QueryResult {
  records: object[];
}

/** Has `answer` take the runner's next query, if that comes in this synchronous step. `run` asks the database. */
export function interceptNextQuery(
  runner: TypeOrmQueryRunner,
  answer: (run: () => Promise<QueryResult>) => Promise<QueryResult>,
): void {
  const own = Object.getOwnPropertyDescriptor(runner, 'query');
  const restore = (): void => {
    if (runner.query !== query) return;
    if (own === undefined) Reflect.deleteProperty(runner, 'query');
    else Object.defineProperty(runner, 'query', own);
  };
  const query = (...args: never[]): Promise<QueryResult> => {
    restore();
    return answer(() => runner.query(...args) as Promise<QueryResult>);
  };
  runner.query = query;
  inMicrotask(restore);
}

/** Makes TypeORM's `JSON.stringify` pass these rows over. Returns the function that undoes it. */
export function hideFromJson(rows: object[]): () => void {
  Object.defineProperty(rows, 'toJSON', { value: () => null, configurable: true });
  return () => void Reflect.deleteProperty(rows, 'toJSON');
}
