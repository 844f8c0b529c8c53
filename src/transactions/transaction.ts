import type { DeferredWrite } from '../backend/backend';
import { TransactionException, TransactionTimeoutException } from '../core/errors';

/** The transaction that the calling code is in. */
export interface TransactionContext {
  /** A number that differs for each transaction of a manager, and for each retry. */
  getTransactionId(): number;
  /** Whether its time has run out. */
  timedOut(): boolean;
}

/** `committing` is while writers run. Its keys are reserved then, and it can no longer conflict or time out. */
type State = 'active' | 'committing' | 'committed' | 'rolled back' | 'timed out';

/** One attempt at a `run`. `W` is what it keeps for each cache that it has used. */
export class Transaction<W> {
  state: State = 'active';
  isRollbackOnly = false;
  /** Says which key another commit has changed. */
  conflict: string | undefined;
  readonly workspaces = new Map<object, W>();
  /** What is to reach writers, in the order of the calls. */
  readonly deferred: DeferredWrite[] = [];
  readonly context: TransactionContext;
  /** Resolves when it has committed or rolled back. */
  readonly ended: Promise<void>;
  #end!: () => void;
  readonly #deadline: number;

  /** `timeoutSeconds` of 0 is no limit. */
  constructor(
    id: number,
    readonly timeoutSeconds: number,
    private readonly now: () => number,
  ) {
    this.#deadline = timeoutSeconds === 0 ? Infinity : now() + timeoutSeconds * 1000;
    this.context = Object.freeze({ getTransactionId: () => id, timedOut: () => this.#isOverdue });
    this.ended = new Promise((resolve) => (this.#end = resolve));
  }

  get isOpen(): boolean {
    return this.state === 'active' || this.state === 'committing';
  }

  /** Throws unless its work may go on, inside it or after its commit. */
  checkIsUsable(): void {
    if (this.#isOverdue) throw this.timeoutError();
    if (this.state !== 'rolled back') return;
    throw new TransactionException('The transaction that this work belongs to was rolled back.');
  }

  timeoutError(): Error {
    return new TransactionTimeoutException(`The transaction took longer than its ${this.timeoutSeconds} seconds.`);
  }

  /** Work that it left running keeps it alive, so it lets go of all that it had. */
  end(state: Exclude<State, 'active' | 'committing'>): void {
    this.state = state;
    this.workspaces.clear();
    this.deferred.length = 0;
    this.#end();
  }

  get #isOverdue(): boolean {
    return this.state === 'timed out' || (this.state === 'active' && this.now() > this.#deadline);
  }
}
