import { crc32 } from '../core/crc32';
import { withoutCaller } from '../core/async-context';
import { keepAliveFor } from '../core/clock';
import { timersInUse } from '../core/fake-timers';
import { KeyMap } from '../core/key-map';
import type { KeyId } from '../core/keys';
import { Queue } from '../core/queue';
import { Dispatcher, type DispatchOutcomes, type WriteBehindSettings } from './dispatcher';
import type { QueuedOperation } from './writer-operation';

interface Item {
  /** Coalescing replaces it, until it is taken. */
  operation: QueuedOperation;
  isTaken: boolean;
  queuedAt: number;
  /** Pending while the item waits for room. */
  admission?: Promise<void>;
  admit?: () => void;
}

/**
 * Queues changes, and hands them to the writer later. A key always uses the same lane, and a lane does one thing at a
 * time, so the changes of a key stay in order through batches and retries.
 */
export class WriteBehind {
  /** By number, while they have work. */
  readonly #lanes = new Map<number, Lane>();
  /** The newest item of each key that the writer has not finished with. */
  readonly #newest = new KeyMap<KeyId, Item>();
  readonly #dispatcher: Dispatcher;
  #isDraining = false;

  constructor(
    private readonly settings: WriteBehindSettings,
    outcomes: DispatchOutcomes,
  ) {
    this.#dispatcher = new Dispatcher(settings, outcomes);
  }

  /** The operations that the writer has not finished with, those of waiting callers too. */
  get length(): number {
    return [...this.#lanes.values()].reduce((sum, lane) => sum + lane.length, 0);
  }

  newestFor(id: KeyId): QueuedOperation | undefined {
    return this.#newest.get(id)?.operation;
  }

  /** Returns a promise only if the queue is full: it resolves when the operation has got in. */
  enqueue(operation: QueuedOperation): Promise<void> | undefined {
    const earlier = this.#newest.get(operation.id);
    if (this.settings.writeCoalescing && earlier?.isTaken === false && earlier.operation.writer === operation.writer) {
      earlier.operation = operation;
      return earlier.admission;
    }
    const item: Item = { operation, isTaken: false, queuedAt: 0 };
    this.#newest.set(operation.id, item);
    this.#laneFor(operation.id).add(item);
    return item.admission;
  }

  /** From now on nothing waits for its delay, or for a batch to fill. Resolves when all is written or thrown away. */
  async drain(): Promise<void> {
    this.#isDraining = true;
    await Promise.all([...this.#lanes.values()].map((lane) => lane.flush()));
  }

  #laneFor(id: KeyId): Lane {
    const count = Math.max(1, this.settings.writeBehindConcurrency);
    const number = count === 1 ? 0 : crc32(String(id)) % count;
    let lane = this.#lanes.get(number);
    if (lane === undefined) {
      lane = new Lane(this.settings, {
        isDraining: () => this.#isDraining,
        write: (items) => this.#write(items),
        onEmpty: () => this.#lanes.delete(number),
      });
      this.#lanes.set(number, lane);
    }
    return lane;
  }

  async #write(items: Item[]): Promise<void> {
    await this.#dispatcher.dispatch(items.map(({ operation }) => operation));
    for (const item of items) if (this.#newest.get(item.operation.id) === item) this.#newest.delete(item.operation.id);
  }
}

interface LaneOwner {
  isDraining(): boolean;
  /** Never rejects. */
  write(items: Item[]): Promise<void>;
  onEmpty(): void;
}

/** One queue. It lives from its first item until it is empty, and holds the process open for that long. */
class Lane {
  readonly #queued = new Queue<Item>();
  readonly #waiting = new Queue<Item>();
  #inProgress = 0;
  #running: Promise<void> | undefined;
  /** Ends the current pause. */
  #wake: (() => void) | undefined;
  /** What the timer of that pause was set on. */
  #timers: unknown;
  #isFillingBatch = false;

  constructor(
    private readonly settings: WriteBehindSettings,
    private readonly owner: LaneOwner,
  ) {}

  get length(): number {
    return this.#inProgress + this.#queued.length + this.#waiting.length;
  }

  add(item: Item): void {
    if (this.#isFull) item.admission = new Promise((resolve) => (item.admit = resolve));
    this.#waiting.push(item);
    this.#admit();
    // A pause on a test's fake timers would never end once they have been removed.
    if ((this.#isFillingBatch && this.#hasBatch) || this.#timers !== timersInUse()) this.#wake?.();
    this.#running ??= withoutCaller(() => this.#run());
  }

  async flush(): Promise<void> {
    this.#wake?.();
    await this.#running;
  }

  get #isFull(): boolean {
    const most = this.settings.writeBehindMaxQueueSize;
    return most !== 0 && this.#inProgress + this.#queued.length >= most;
  }

  /** A batch is no larger than what the rate limit allows in a second. */
  get #batchSize(): number {
    const { writeBatching, writeBatchSize, rateLimitPerSecond } = this.settings;
    return writeBatching ? Math.max(1, Math.min(writeBatchSize, rateLimitPerSecond || Infinity)) : 1;
  }

  get #hasBatch(): boolean {
    return this.#queued.length >= this.#batchSize || this.#isFull || this.owner.isDraining();
  }

  /** How much longer a short batch may wait. */
  get #delayLeftMillis(): number {
    return this.#queued.peek()!.queuedAt + this.settings.maxWriteDelay * 1000 - performance.now();
  }

  #admit(): void {
    while (this.#waiting.length > 0 && !this.#isFull) {
      const item = this.#waiting.shift()!;
      item.queuedAt = performance.now();
      this.#queued.push(item);
      item.admit?.();
    }
  }

  async #run(): Promise<void> {
    const keepAlive = keepAliveFor(0, () => {});
    while (this.#queued.length > 0) {
      await this.#pause(this.settings.minWriteDelay * 1000);
      this.#isFillingBatch = true;
      if (!this.#hasBatch && this.#delayLeftMillis > 0) await this.#pause(this.#delayLeftMillis);
      this.#isFillingBatch = false;
      await this.#writeQueued();
    }
    clearTimeout(keepAlive);
    this.owner.onEmpty();
  }

  /** Writes what is queued now, apart from a last batch that is short and may still wait. */
  async #writeQueued(): Promise<void> {
    let left = this.#queued.length;
    do {
      const batch = Array.from({ length: Math.min(this.#batchSize, this.#queued.length) }, () => this.#queued.shift()!);
      for (const item of batch) item.isTaken = true;
      left -= this.#inProgress = batch.length;
      await this.owner.write(batch);
      this.#inProgress = 0;
      this.#admit();
    } while (left > 0 && (this.#hasBatch || this.#delayLeftMillis <= 0));
  }

  #pause(millis: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.owner.isDraining()) return resolve();
      const timer = keepAliveFor(Math.max(1, millis), resolve);
      const timers = (this.#timers = timersInUse());
      this.#wake = () => {
        if (timers === timersInUse()) clearTimeout(timer);
        else timer.unref();
        resolve();
      };
    });
  }
}
