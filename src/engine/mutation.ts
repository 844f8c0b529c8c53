import type { Element } from '../core/element';
import { IllegalArgumentException } from '../core/errors';
import type { History } from '../core/history';
import type { KeyId } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { PreparedWrite } from '../store/compound-store';

/** `local only` is made in this process, and other processes are not told of it. */
export type Origin = 'local' | 'local only' | 'remote';

/**
 * Why a key is written or removed.
 * - `put`: somebody asked for it, so it is newer than anything that is under way.
 * - `load`: it fills a miss, as a load and `putIfAbsent` do. What it knows may be older than a write that is under way.
 * - `writer`: it follows a write to the system of record.
 */
export type Cause = 'put' | 'load' | 'writer';

/** What a write or removal says about itself. */
export interface Change {
  readonly origin: Origin;
  readonly cause: Cause;
  /** It is not counted, fires no event and is not replicated. */
  readonly isQuiet: boolean;
}

export const PUT: Change = { origin: 'local', cause: 'put', isQuiet: false };
export const QUIET: Change = { ...PUT, isQuiet: true };
export const REMOTE: Change = { ...PUT, origin: 'remote' };

/** What an entry has beside its key, value and times. */
export interface Metadata {
  /** Undefined if its lifespan is the cache's. */
  readonly own: Lifespan | undefined;
  readonly tags: readonly string[];
}

export interface Entry extends Metadata {
  readonly id: KeyId;
  readonly value: unknown;
  /** For an entry whose lifetime began earlier. */
  readonly times?: PreparedWrite['times'];
  /** For an entry with a version or a hit count. Like `times`, it needs `write`: `put` cannot take it. */
  readonly history?: History;
}

/** A write, whose parts have been checked. */
export interface Mutation extends Entry, Change {}

/** A write for which users' code has copied, weighed and encoded the value, so that nothing can refuse it any more. */
export interface PreparedMutation extends Mutation {
  readonly prepared: PreparedWrite | undefined;
}

/** What must be true of the key's live entry for a write or removal to be made. */
export type Condition = 'absent' | 'present' | ((value: unknown, entry: Element) => boolean);

/** Every mutation is made here, so that all have one shape. */
export function mutationOf(
  { id, value, own, tags, times, history }: Entry,
  { origin, cause, isQuiet }: Change,
): Mutation {
  return { id, value, own, tags, times, history, origin, cause, isQuiet };
}

export function preparedAs(mutation: Mutation, value: unknown, prepared: PreparedWrite | undefined): PreparedMutation {
  const { id, own, tags, times, history, origin, cause, isQuiet } = mutation;
  return { id, value, own, tags, times, history, origin, cause, isQuiet, prepared };
}

export function checkValue(value: unknown): unknown {
  if (value !== undefined) return value;
  throw new IllegalArgumentException('undefined is not a value. Store null, or remove the key.');
}
