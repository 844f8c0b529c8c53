import { AsyncLocalStorage } from 'node:async_hooks';
import { allOf } from '../core/arguments';
import { keepAliveFor, systemClock } from '../core/clock';
import { TransactionException } from '../core/errors';
import type { Log } from '../core/logger';
import type { Tracing } from '../core/tracing';
import type { StoreEnvironment } from '../store/store-options';
import { applyAll, type Refusal, validate } from './commit';
import type { Participant } from './participant';
import { Transaction } from './transaction';
import { Workspace } from './workspace';

type Own = Transaction<Workspace>;

/** What became of one attempt. An error that no retry could help is thrown instead. */
export type Outcome<T> = { readonly value: T } | Refusal;

/**
 * The transactions of one manager. They are optimistic: each keeps its changes to itself, and commits only if no key that it has
 * used was changed meanwhile.
 */
export class Transactions {
  readonly counts = { committed: 0, rolledBack: 0, timedOut: 0 };
  /** Made for the first transactional cache, since it slows every promise of the process. */
  #storage: AsyncLocalStorage<Own | undefined> | undefined;
  /** Stands in for the storage until the function first waits. */
  #withoutStorage: Own | undefined;
  readonly #committing = new Set<Own>();
  readonly #now: () => number;
  #lastId = 0;

  constructor(
    private readonly environment: StoreEnvironment,
    private readonly tracing: Tracing,
    private readonly log: Log,
  ) {
    this.#now = environment.clock === systemClock ? () => performance.now() : environment.clock;
  }

  /** The open transaction that the calling code is in. */
  get current(): Own | undefined {
    const transaction = this.#storage?.getStore() ?? this.#withoutStorage;
    return transaction?.isOpen ? transaction : undefined;
  }

  /** For a transactional cache that starts. */
  enable(): void {
    this.#storage ??= new AsyncLocalStorage();
  }

  /** Resolves when the commits that are calling writers have ended. Undefined if there are none. */
  drain(): Promise<unknown> | undefined {
    return allOf([...this.#committing].map(({ ended }) => ended));
  }

  close(): void {
    this.#storage?.disable();
  }

  outside<T>(work: () => T): T {
    return this.#storage?.getStore() === undefined ? work() : this.#storage.run(undefined, work);
  }

  /** Undefined outside any transaction. @throws TransactionException in work that has outlived a rollback or its time. */
  workspaceOf(cache: Participant): Workspace | undefined {
    this.#storage!.getStore()?.checkIsUsable();
    return this.openWorkspaceOf(cache);
  }

  openWorkspaceOf(cache: Participant): Workspace | undefined {
    const transaction = this.current;
    if (transaction === undefined) return undefined;
    if (!transaction.workspaces.has(cache)) transaction.workspaces.set(cache, new Workspace(cache, transaction));
    return transaction.workspaces.get(cache);
  }

  /** Runs `action` in a new transaction, and commits that. */
  async attempt<T>(action: () => T | PromiseLike<T>, timeoutSeconds: number): Promise<Outcome<T>> {
    const transaction = new Transaction<Workspace>(++this.#lastId, timeoutSeconds, this.#now);
    let timer: NodeJS.Timeout | undefined;
    try {
      const value = await new Promise<T>((resolve, reject) => {
        const timeOut = (): void => ((transaction.state = 'timed out'), reject(transaction.timeoutError()));
        if (timeoutSeconds > 0) timer = keepAliveFor(Math.ceil(timeoutSeconds * 1000), timeOut);
        Promise.resolve(this.#within(transaction, action)).then(resolve, reject);
      }).finally(() => clearTimeout(timer));
      transaction.checkIsUsable();
      checkIsNotDoomed(transaction);
      const refusal = validate(transaction);
      if (refusal !== undefined) return this.#traceRefusal(refusal);
      await this.tracing.run({ name: 'commit' }, () => this.#commit(transaction));
      return { value };
    } catch (error) {
      // What it read may not have fitted together, and have caused the error.
      if (
        transaction.state === 'active' &&
        transaction.conflict !== undefined &&
        !transaction.isRollbackOnly &&
        !transaction.context.timedOut()
      )
        return { error: error as Error };
      throw error;
    } finally {
      if (transaction.state !== 'committed') this.#rollBack(transaction);
    }
  }

  /** For a bulk operation outside any transaction. It is not counted. */
  commitAtOnce<T>(cache: Participant, change: (workspace: Workspace) => T): T {
    const transaction = new Transaction<Workspace>(0, 0, this.#now);
    const workspace = new Workspace(cache, transaction);
    try {
      const result = change(workspace);
      for (const id of workspace.changes.keys()) cache.claims.checkIsFree(id);
      applyAll([workspace], this.environment, () => {});
      return result;
    } finally {
      workspace.release(true);
    }
  }

  #within<T>(transaction: Own, action: () => T): T {
    if (this.#storage !== undefined) return this.#storage.run(transaction, action);
    const remedy = 'Give the caches transactionalMode="local"';
    this.log.warnOnce('transactions', `No cache takes part in transactions, so a rollback undoes nothing. ${remedy}.`);
    this.#withoutStorage = transaction;
    try {
      return action();
    } finally {
      this.#withoutStorage = undefined;
    }
  }

  /** A conflict is a commit that has failed. */
  #traceRefusal(refusal: Refusal): Refusal {
    this.tracing.runner?.({ name: 'commit' }, () => Promise.reject(refusal.error)).catch(() => {});
    return refusal;
  }

  /** Returns a promise only if a writer, or room in its queue, has to be waited for. */
  #commit(transaction: Own): Promise<unknown> | undefined {
    if (transaction.deferred.every(({ isQueued }) => isQueued)) return this.#apply(transaction);
    transaction.state = 'committing';
    this.#committing.add(transaction);
    return this.#callWritersAndApply(transaction);
  }

  /** A writer is inside the transaction, so the list may grow meanwhile. */
  async #callWritersAndApply(transaction: Own): Promise<unknown> {
    let written = 0;
    for (const write of transaction.deferred) {
      if (write.isQueued) continue;
      try {
        await write.send();
        written++;
      } catch (error) {
        const what = `A writer failed after ${written} changes of the transaction had been written`;
        if (written > 0)
          this.log.warn(`${what}. The caches are rolled back, and may now differ from the system of record.`);
        throw error;
      }
    }
    checkIsNotDoomed(transaction);
    return this.#apply(transaction);
  }

  #apply(transaction: Own): Promise<unknown> | undefined {
    const workspaces = [...transaction.workspaces.values()];
    let admissions: Promise<unknown> | undefined;
    this.outside(() =>
      applyAll(workspaces, this.environment, () => {
        const queued = transaction.deferred.filter(({ isQueued }) => isQueued);
        this.#end(transaction, 'committed');
        this.counts.committed++;
        admissions = allOf(queued.map((write) => write.send()));
      }),
    );
    return admissions;
  }

  #rollBack(transaction: Own): void {
    const hasTimedOut = transaction.context.timedOut();
    this.#end(transaction, hasTimedOut ? 'timed out' : 'rolled back');
    this.counts.rolledBack++;
    this.counts.timedOut += Number(hasTimedOut);
  }

  #end(transaction: Own, state: Parameters<Own['end']>[0]): void {
    for (const workspace of transaction.workspaces.values()) workspace.release(state === 'committed');
    this.#committing.delete(transaction);
    transaction.end(state);
  }
}

function checkIsNotDoomed({ isRollbackOnly }: Own): void {
  if (isRollbackOnly) throw new TransactionException('The transaction was rolled back, as setRollbackOnly() asked.');
}
