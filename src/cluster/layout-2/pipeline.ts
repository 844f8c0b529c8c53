import { withoutCaller } from '../../core/async-context';
import { BackgroundTask } from '../../core/clock';
import type { Nonstop } from '../clustered/nonstop';
import type { Argument } from '../redis/client';
import { ConnectionLost, NotCarriedOut } from '../redis/failures';
import type { Route } from '../redis/route';
import { ABSENT_KEY } from '../redis/script';
import { type Batch, batchesOf, type Command, outcomesIn } from './commands';
import type { Head } from './head';
import { RECEIPT_MILLIS, RECOVER } from './lua/batch';

/** What a pipeline has to know of its bucket. */
export interface PipelineOwner {
  readonly prefix: string;
  readonly route: Route;
  readonly head: Head;
  /** The first arguments of every script. */
  context(): Argument[];
  /** Takes the head that came with a reply, from its first copy or its second. */
  learn(bytes: Buffer | null, spare?: Buffer | null): Head;
}

type Payloads = [position: number, payload: unknown][];
type ScriptReply = [head: Buffer, epoch: Buffer, codes?: Buffer, payloads?: Payloads];
type RecoveryReply = [epoch: Buffer, receipts: [sequence: number, codes: Buffer, payloads: Payloads][]];

interface SentBatch extends Batch {
  /** 0 unless it is a write. */
  readonly sequence: number;
  readonly epoch: string;
  readonly sentAt: number;
  result?: { readonly reply?: unknown; readonly error?: unknown };
  /** A write whose reply was lost. */
  isInDoubt?: boolean;
}

const RETRY_MILLIS = 50;
/** Redis runs all that has arrived on a connection before it turns to the next, so only a few long steps are sent at a time. */
const MOST_PAGES = 3;

/**
 * Sends the calls on one bucket, in order, with those of one turn of the event loop together.
 *
 * Several batches may be on their way. When one is put off or its reply is lost, Redis puts the writes behind it off too, and
 * sending stops until all are back. A write is sent again only if it is known not to have been carried out: from its reply, or
 * else from the receipt.
 */
export class Pipeline {
  /** Whether anything has been sent. */
  isUsed = false;
  #queue: Command[] = [];
  readonly #inFlight: SentBatch[] = [];
  /** Those that have to be sent again, or may have to. */
  #unsettled: SentBatch[] = [];
  #isFlushDue = false;
  #isRecovering = false;
  #mustPause = false;
  #isThrottled = false;
  readonly #retry = new BackgroundTask(() => this.flush());
  #sequence = 0;
  /** No write is carried out under this first one. */
  #epoch = '';
  readonly #keys: string[];
  readonly #fetch: string[];

  constructor(
    private readonly owner: PipelineOwner,
    private readonly nonstop: Nonstop,
  ) {
    const { prefix } = owner;
    this.#keys = [`${prefix}head`, prefix + ABSENT_KEY];
    this.#fetch = ['MGET', `${prefix}head`, `${prefix}spare-head`];
  }

  add(command: Command): void {
    this.#queue.push(command);
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    // A lone caller is not kept waiting. Under load, the rest of the turn brings more calls.
    if (this.#inFlight.length === 0) process.nextTick(this.#flushDue);
    else setImmediate(this.#flushDue);
  }

  /** Until the function that this returns is called, new calls go ahead of those that wait. */
  openFront(): () => void {
    const waiting = this.#queue;
    this.#queue = [];
    return () => void (this.#queue = this.#queue.concat(waiting));
  }

  /** The head alone, ahead of the calls that wait. */
  async fetchHead(): Promise<Head> {
    const [first, second] = (await this.owner.route.send(this.#fetch)) as (Buffer | null)[];
    return this.owner.learn(first, second);
  }

  flush(): void {
    const { route } = this.owner;
    if (this.#queue.length + this.#unsettled.length === 0) return;
    if (!route.isReady) return this.#failIfHopeless();
    if (this.#isRecovering || this.#retry.isScheduled) return;
    if (this.#unsettled.length > 0) {
      if (this.#inFlight.length > 0) return;
      if (this.#unsettled.some(isAwaitedInDoubt)) return void this.#recover();
      this.#queue = this.#unsettled.flatMap(({ commands }) => commands).concat(this.#queue);
      this.#unsettled = [];
    }
    let pages = MOST_PAGES - this.#inFlight.filter(({ commands }) => commands[0].pages > 0).length;
    const end = this.#queue.findIndex(
      (command) => command.pages > 0 && !command.isOver && (pages -= command.pages) < 0,
    );
    this.#isThrottled = end >= 0;
    for (const batch of batchesOf(this.#queue.splice(0, end < 0 ? Infinity : end))) this.#send(batch);
  }

  /** Lets go of the calls that have timed out while waiting. */
  prune(): void {
    if (this.#queue.length > 0) this.#queue = this.#queue.filter(({ isOver }) => !isOver);
  }

  readonly #flushDue = (): void => {
    this.#isFlushDue = false;
    withoutCaller(() => this.flush());
  };

  #failIfHopeless(): void {
    const error = this.nonstop.reasonNotToWait(this.owner.route);
    if (error === undefined) return;
    for (const { commands } of [...this.#unsettled, { commands: this.#queue }]) {
      for (const command of commands) command.reject(error);
    }
    this.#queue = [];
  }

  #send({ script, commands, size }: Batch): void {
    const { route, prefix } = this.owner;
    const sequence = script?.isWrite ? ++this.#sequence : 0;
    const sentAt = sequence === 0 ? 0 : performance.now();
    const batch: SentBatch = { script, commands, size, sequence, epoch: this.#epoch, sentAt };
    let reply: Promise<unknown>;
    if (script === undefined) {
      const args = this.#fetch.slice();
      for (const command of commands) for (const key of command.args) args.push(`${prefix}e:${key as string}`);
      reply = route.send(args);
    } else {
      const args = sequence === 0 ? this.owner.context() : this.#contextOfWrite(sequence, this.#inFlight);
      for (const command of commands) for (const arg of command.args) args.push(arg);
      reply = route.run(script, this.#keys, args);
    }
    this.isUsed = true;
    this.#inFlight.push(batch);
    reply.then(
      (reply) => this.#onResult(batch, { reply }),
      (error: unknown) => this.#onResult(batch, { error }),
    );
  }

  #contextOfWrite(sequence: number, unanswered: readonly SentBatch[]): Argument[] {
    const previous = unanswered.findLast(isWrite)?.sequence ?? 0;
    const oldest = unanswered.find(isWrite)?.sequence ?? sequence;
    const args = this.owner.context();
    args.push(this.#epoch, String(this.owner.head.revision), String(sequence), String(previous), String(oldest));
    return args;
  }

  /** Results are taken in the order of sending, which a change of server could upset. */
  #onResult(batch: SentBatch, result: NonNullable<SentBatch['result']>): void {
    batch.result = result;
    while (this.#inFlight[0]?.result !== undefined) {
      const next = this.#inFlight.shift()!;
      if (!this.#settle(next)) this.#unsettled.push(next);
    }
    if (this.#unsettled.length === 0 ? !this.#isThrottled : this.#inFlight.length > 0) return;
    if (this.#mustPause) this.#retry.repeat(RETRY_MILLIS);
    this.#mustPause = false;
    this.flush();
  }

  /** Returns whether its callers have their answers. */
  #settle(batch: SentBatch): boolean {
    const { script, commands, result } = batch;
    if (result!.error !== undefined) return this.#settleFailure(batch, result!.error as Error);
    this.owner.route.delay = undefined;
    // It has not seen a write that was called for before it.
    if (!isWrite(batch) && this.#unsettled.some(isWrite)) return false;
    if (script === undefined) {
      const records = result!.reply as (Buffer | null)[];
      const head = this.owner.learn(records[0], records[1]);
      let at = 2;
      for (const command of commands)
        command.resolve({ head, records: records.slice(at, (at += command.args.length)) });
      return true;
    }
    const [head, epoch, codes, payloads] = result!.reply as ScriptReply;
    if (script.isWrite) this.#epoch = epoch.toString('latin1');
    this.owner.learn(head);
    if (codes !== undefined) outcomesIn(codes, payloads!).forEach((outcome, at) => commands[at].resolve(outcome));
    return codes !== undefined;
  }

  #settleFailure(batch: SentBatch, error: Error): boolean {
    if (error instanceof ConnectionLost) batch.isInDoubt = isWrite(batch) && batch.epoch !== '';
    else if (error instanceof NotCarriedOut) [this.owner.route.delay, this.#mustPause] = [error.message, true];
    else for (const command of batch.commands) command.reject(error);
    return !(error instanceof ConnectionLost || error instanceof NotCarriedOut);
  }

  /** Asks which of the writes in doubt were carried out. Those of which nobody can tell fail. */
  async #recover(): Promise<void> {
    const doubtful = this.#unsettled.filter(({ isInDoubt }) => isInDoubt);
    let [epoch, receipts]: [string | undefined, RecoveryReply[1]] = [undefined, []];
    this.#isRecovering = true;
    try {
      const args = this.#contextOfWrite(++this.#sequence, doubtful);
      const reply = (await this.owner.route.run(RECOVER, this.#keys, args)) as RecoveryReply;
      [epoch, receipts] = [(this.#epoch = reply[0].toString('latin1')), reply[1]];
    } catch (error) {
      if (error instanceof ConnectionLost || error instanceof NotCarriedOut) return this.#retry.repeat(RETRY_MILLIS);
    } finally {
      this.#isRecovering = false;
    }
    for (const batch of doubtful) {
      const { commands, sequence, sentAt } = batch;
      const receipt = receipts.find(([number]) => number === sequence);
      batch.isInDoubt = false;
      if (batch.epoch !== epoch || performance.now() - sentAt > RECEIPT_MILLIS) {
        for (const command of commands) command.reject(this.nonstop.lostReply());
      } else if (receipt) outcomesIn(receipt[1], receipt[2]).forEach((outcome, at) => commands[at].resolve(outcome));
    }
    this.flush();
  }
}

const isWrite = ({ sequence }: SentBatch): boolean => sequence !== 0;
const isAwaitedInDoubt = ({ isInDoubt, commands }: SentBatch): boolean =>
  isInDoubt === true && commands.some(({ isOver }) => !isOver);
