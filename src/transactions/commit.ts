import { CacheException, IllegalStateException, messageOf, TransactionConflictException } from '../core/errors';
import { type CommittedChange, CommitRecord } from '../store/disk/commit-record';
import type { StoreEnvironment } from '../store/store-options';
import type { Transaction } from './transaction';
import type { Workspace } from './workspace';

/** Why a transaction cannot commit, and what a retry has to wait for. */
export interface Refusal {
  readonly error: Error;
  readonly until?: Promise<unknown>;
}

/** Undefined if no key that it has used has been changed, or is being changed. */
export function validate(transaction: Transaction<Workspace>): Refusal | undefined {
  const { conflict, workspaces, deferred } = transaction;
  for (const { cache } of workspaces.values()) {
    if (cache.isStopping())
      throw new IllegalStateException(`The cache "${cache.name}" was shut down, so the transaction was rolled back.`);
  }
  if (conflict !== undefined) {
    return { error: new TransactionConflictException(`${conflict}, so the transaction was rolled back.`) };
  }
  const waitsForWriters = deferred.some(({ isQueued }) => !isQueued);
  for (const { cache, claims } of workspaces.values()) {
    for (const [id, { isSeen, isWritten }] of claims) {
      // One that ends at once, and has only read the key, simply comes before the other.
      if (!isWritten && !waitsForWriters) continue;
      const other = cache.claims.reserverOf(id, transaction, !isWritten)?.ended;
      const until = other ?? (waitsForWriters || isSeen ? cache.writeThroughOf(id) : undefined);
      if (until !== undefined) return { error: cache.claims.reservedError(id), until };
    }
  }
  return undefined;
}

/**
 * Makes all the changes in one synchronous step, and only then tells listeners. `onCommitted` is called in between.
 *
 * Changes of persistent caches are first written to one file, which the next start carries out if this process dies half-way.
 * @throws CacheException before `onCommitted` if nothing was changed, and after it if a disk failed in the middle.
 */
export function applyAll(
  workspaces: readonly Workspace[],
  environment: StoreEnvironment,
  onCommitted: () => void,
): void {
  const parts = workspaces
    .filter(({ changes }) => !changes.isEmpty)
    .map((each) => ({ ...each, last: each.changes.settle() }));
  const persistent = parts.filter(({ cache }) => cache.store.persistent !== undefined);
  const isSynchronous = persistent.some(({ cache }) => cache.store.persistent!.log.isSynchronous);
  let record: CommitRecord | undefined;
  if (persistent.reduce((count, { last }) => count + last.length, 0) > 1 && !environment.directory.isGuest) {
    const stored = persistent.map(({ cache, last }) => ({
      cacheName: cache.name,
      changes: last.map(([id, write]): CommittedChange => ({
        id,
        entry: write ? { ...write, version: write.history?.version } : undefined,
        bytes: write?.prepared?.bytes,
      })),
    }));
    try {
      record = CommitRecord.write(environment.directory, stored, isSynchronous);
    } catch (cause) {
      const failure = `A commit could not be written to disk: ${messageOf(cause)}`;
      if (isSynchronous) throw new CacheException(`${failure}. The transaction was rolled back.`, { cause });
      persistent[0].cache.log.warnOnce(
        'commit',
        `${failure}. It is made in memory, but a kill could leave a part of it.`,
      );
    }
  }
  environment.callbacks.hold(() => {
    for (const workspace of workspaces) workspace.release(true);
    const errors = parts.flatMap(({ changes, last }) => changes.apply(last));
    if (record !== undefined) persistent[0].cache.log.guard("Deleting a commit's file", () => record.delete());
    onCommitted();
    if (errors.length === 0) return;
    const consequence = 'The entries that could not be written are absent';
    throw new CacheException(`The transaction was committed, but: ${messageOf(errors[0])} ${consequence}.`, {
      cause: errors[0],
    });
  });
}
