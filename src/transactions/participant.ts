import type { LocalParts } from '../backend/connection';
import type { KeyId } from '../core/keys';
import type { KeyWatches } from '../engine/key-watches';
import type { KeyClaims } from './key-claims';

/** A transactional cache, as transactions see it. */
export interface Participant extends LocalParts {
  readonly name: string;
  readonly watches: KeyWatches;
  readonly claims: KeyClaims;
  readonly isStopping: () => boolean;
  /** Resolves when the key's write-through from outside any transaction has ended. Undefined if it has none. */
  readonly writeThroughOf: (id: KeyId) => Promise<unknown> | undefined;
  /** Runs work that belongs to no transaction, such as a read of the store, which may fire events. */
  readonly outside: <T>(work: () => T) => T;
}
