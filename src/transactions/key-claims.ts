import { show } from '../core/arguments';
import { NO_TAGS } from '../core/entry-options';
import { TransactionConflictException } from '../core/errors';
import { KeyMap } from '../core/key-map';
import { hasPrefix, type KeyId, keyOf } from '../core/keys';
import type { Watcher } from '../engine/watchers';
import type { Transaction } from './transaction';

/** What one open transaction has done with one key. */
export interface Claim {
  readonly transaction: Transaction<unknown>;
  /** Whether it has looked at the key, and whether it has found an entry there. */
  isSeen: boolean;
  isRead: boolean;
  isWritten: boolean;
  /** Those of what it has read or loaded. That may have left the cache when one of them is removed. */
  tags: readonly string[];
}

/**
 * The keys of one cache that open transactions have used. A change of one marks them as in conflict, so a commit has nothing to
 * compare, and entries need no versions. Expiry and eviction are no changes.
 */
export class KeyClaims implements Watcher {
  readonly #byKey = new KeyMap<KeyId, Set<Claim>>();

  constructor(private readonly cacheName: string) {}

  add(id: KeyId, transaction: Transaction<unknown>): Claim {
    const claim = { transaction, isSeen: false, isRead: false, isWritten: false, tags: NO_TAGS };
    this.#byKey.set(id, (this.#byKey.get(id) ?? new Set<Claim>()).add(claim));
    return claim;
  }

  delete(id: KeyId, claim: Claim): void {
    const claims = this.#byKey.get(id);
    if (claims?.delete(claim) && claims.size === 0) this.#byKey.delete(id);
  }

  /** Another transaction whose writers are running, and that has used the key or, with `isWrittenOnly`, written it. */
  reserverOf(id: KeyId, asker?: Transaction<unknown>, isWrittenOnly = false): Transaction<unknown> | undefined {
    if (this.#byKey.size === 0) return undefined;
    for (const { transaction, isWritten } of this.#byKey.get(id) ?? []) {
      if (transaction.state === 'committing' && transaction !== asker && (isWritten || !isWrittenOnly))
        return transaction;
    }
    return undefined;
  }

  checkIsFree(id: KeyId, asker?: Transaction<unknown>): void {
    if (this.reserverOf(id, asker) !== undefined) throw this.reservedError(id);
  }

  /** For a removal of all entries, or of those with a tag. */
  checkAreFree(tag?: string): void {
    for (const [id, claims] of this.#byKey) {
      for (const { transaction, tags, isRead, isWritten } of claims) {
        const isAffected = tag === undefined ? isRead || isWritten : tags.includes(tag);
        if (transaction.state === 'committing' && isAffected) throw this.reservedError(id);
      }
    }
  }

  reservedError(id: KeyId): Error {
    return new TransactionConflictException(`${this.#nameOf(id)} is reserved while a writer is called for it.`);
  }

  /** Removing a key changes nothing for one that has only found it absent. */
  onChange(id: KeyId): void {
    if (this.#byKey.size !== 0) this.#mark(id, ({ isRead, isWritten }) => isRead || isWritten);
  }

  onWritten(id: KeyId): void {
    if (this.#byKey.size !== 0) this.#mark(id, () => true);
  }

  onRemoveAll(): void {
    for (const id of this.#byKey.keys()) this.onChange(id);
  }

  onRemoveByTag(tag: string): void {
    for (const id of this.#byKey.keys()) this.#mark(id, ({ tags }) => tags.includes(tag));
  }

  onRemoveByPrefix(prefix: string): void {
    for (const id of this.#byKey.keys()) if (hasPrefix(id, prefix)) this.onChange(id);
  }

  #mark(id: KeyId, isAffected: (claim: Claim) => boolean): void {
    for (const claim of this.#byKey.get(id) ?? []) {
      if (isAffected(claim)) claim.transaction.conflict ??= `${this.#nameOf(id)} was changed by another commit`;
    }
  }

  #nameOf(id: KeyId): string {
    return `The key ${show(keyOf(id))} of cache "${this.cacheName}"`;
  }
}
