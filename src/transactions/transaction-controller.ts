import { checkAmount, checkFunction, checkOptions, show } from '../core/arguments';
import { IllegalArgumentException, TransactionException } from '../core/errors';
import type { TransactionContext } from './transaction';
import type { Transactions } from './transactions';

/** The time limit and the retries of one call of `TransactionController.run`. */
export interface TransactionOptions {
  /** How long each attempt may take; 0 is no limit. Default: the controller's, which is 15. */
  timeoutSeconds?: number;
  /** How often the function is run again after a conflict. Default: 0. */
  retries?: number;
}

/** Runs transactions over the caches of one manager that have a `transactionalMode`. */
export class TransactionController {
  readonly #transactions: Transactions;
  readonly #checkIsAlive: () => void;
  #defaultTimeoutSeconds: number;

  /** @internal */
  constructor(transactions: Transactions, defaultTimeoutSeconds: number, checkIsAlive: () => void) {
    this.#transactions = transactions;
    this.#defaultTimeoutSeconds = defaultTimeoutSeconds;
    this.#checkIsAlive = checkIsAlive;
  }

  /**
   * Runs `action`, and all the async work that it starts, in a transaction. That commits when `action` resolves, and rolls back when
   * it throws.
   * @throws TransactionConflictException if another commit has changed a key that it read, found absent or wrote.
   * @throws TransactionTimeoutException if it takes too long.
   * @throws TransactionException inside another transaction, or after `setRollbackOnly`.
   */
  async run<T>(action: () => T | PromiseLike<T>, options: TransactionOptions = {}): Promise<T> {
    checkFunction('The action', action);
    checkOptions(options, ['timeoutSeconds', 'retries']);
    const { timeoutSeconds = this.#defaultTimeoutSeconds, retries = 0 } = options;
    checkAmount('timeoutSeconds', timeoutSeconds);
    if (!Number.isInteger(retries) || retries < 0)
      throw new IllegalArgumentException(`retries must be a whole number, 0 or more; got ${show(retries)}.`);
    if (this.#transactions.current !== undefined)
      throw new TransactionException('A transaction is open already, and they cannot be nested.');
    for (let left = retries; ; left--) {
      this.#checkIsAlive();
      const outcome = await this.#transactions.attempt(action, timeoutSeconds);
      if ('value' in outcome) return outcome.value;
      if (left === 0) throw outcome.error;
      await outcome.until;
    }
  }

  /** The transaction that the calling code is in, or null. */
  getCurrentTransactionContext(): TransactionContext | null {
    return this.#transactions.current?.context ?? null;
  }

  /** Makes the current transaction roll back, however its function ends. Until then it can go on reading and writing. */
  setRollbackOnly(): void {
    const { current } = this.#transactions;
    if (current === undefined) throw new TransactionException('There is no transaction: call this inside run().');
    current.isRollbackOnly = true;
  }

  /**
   * How many seconds a transaction may take; 0 is no limit. It begins as the manager's
   * `defaultTransactionTimeoutInSeconds`.
   */
  getDefaultTransactionTimeout(): number {
    return this.#defaultTimeoutSeconds;
  }

  /** Sets how many seconds later transactions may take; 0 is no limit. */
  setDefaultTransactionTimeout(seconds: number): void {
    this.#defaultTimeoutSeconds = checkAmount('The timeout', seconds);
  }

  /** How many transactions have committed. Operations outside any are not counted. */
  getTransactionCommittedCount(): number {
    return this.#transactions.counts.committed;
  }

  /** How many transactions have ended without a commit. Each retry is a transaction of its own. */
  getTransactionRolledBackCount(): number {
    return this.#transactions.counts.rolledBack;
  }

  /** How many transactions were rolled back because they had run out of time. */
  getTransactionTimedOutCount(): number {
    return this.#transactions.counts.timedOut;
  }
}
