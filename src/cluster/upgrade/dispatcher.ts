import { messageOf } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import type { Layout } from '../clustered/layout';
import { Call, type Patience } from '../clustered/nonstop';
import { textOf } from '../redis/messages';
import type { Upgrade } from './upgrade';

/** What must be in layout 2 before a call can be made there: the entries of some keys, or all. */
export type Needs = readonly KeyId[] | 'all';

interface Job {
  readonly needs: Needs;
  readonly patience: Patience;
  readonly action: (layout: Layout) => Promise<unknown>;
  /** Ends when the action begins, which then waits by itself. */
  readonly wait: Call<{ result: Promise<unknown> }>;
  state: 'new' | 'pulling' | 'pulled';
}

/** Gives each call the layout that is in use, and keeps the calls in their order when that changes. */
export class Dispatcher {
  /** Calls that have yet to begin. */
  #queue: Job[] = [];
  /** Those that layout 1 has refused since it is fenced. They go first, once none is left there. */
  #refused: Job[] = [];
  #inLayout1 = 0;

  constructor(private readonly upgrade: Upgrade) {
    upgrade.onProgress = () => this.#advance();
  }

  /** Whether a call can go straight to layout 2, as nearly all do. */
  get isDirect(): boolean {
    const { phase, layout1 } = this.upgrade;
    return (phase === 'moved' || phase === 'unverified') && layout1 === undefined && this.#queue.length === 0;
  }

  run<T>(needs: Needs, patience: Patience, action: (layout: Layout) => Promise<T>): Promise<T> {
    if (this.isDirect) return action(this.upgrade.layout2);
    const job = this.#jobOf(needs, patience, action);
    this.#queue.push(job);
    this.#advance(job);
    return resultOf(job);
  }

  /** The calls that `make` makes go ahead of all that are waiting for Redis. */
  ahead<T>(make: () => T): T {
    const [waiting, fronts] = [this.#queue, this.upgrade.buckets.all.map((bucket) => bucket.openFront())];
    this.#queue = [];
    try {
      return make();
    } finally {
      this.#queue = this.#queue.concat(waiting);
      for (const close of fronts) close();
    }
  }

  #jobOf(needs: Needs, patience: Patience, action: Job['action']): Job {
    const { fence, cache } = this.upgrade;
    return { needs, patience, action, wait: new Call(fence.route, cache.nonstop.timeoutFor(patience)), state: 'new' };
  }

  /** With `added`, nothing else is new. */
  #advance(added?: Job): void {
    const { upgrade } = this;
    const { phase, fence, cache, layout2 } = upgrade;
    if (phase === 'opening' || (phase === 'old' && !upgrade.layout1!.routeOf().isReady)) {
      const error = cache.nonstop.reasonNotToWait(fence.route);
      const isHopeless = phase === 'old' || upgrade.buckets.all.every(({ route }) => route.outage || route.isClosed);
      if (error !== undefined && isHopeless) for (const { wait } of this.#queue) wait.reject(error);
      if (added === undefined || error !== undefined) this.#queue = this.#queue.filter(({ wait }) => !wait.isOver);
    } else if (phase === 'old') {
      if (this.#refused.length === 0) for (const job of this.#queue.splice(0)) this.#beginInLayout1(job);
    } else if (this.#inLayout1 === 0) {
      if (upgrade.layout1 !== undefined && phase !== 'unverified') this.#leaveLayout1();
      else if (added !== undefined && phase === 'moving') this.#pull(added);
      if (phase === 'moving' && added === undefined) this.#queue.forEach((job) => this.#pull(job));
      const stuck = this.#queue.findIndex((job) => !job.wait.isOver && job.state !== 'pulled' && phase === 'moving');
      for (const job of this.#queue.splice(0, stuck < 0 ? Infinity : stuck)) {
        if (!job.wait.isOver) job.wait.resolve({ result: job.action(layout2) });
      }
    }
  }

  #leaveLayout1(): void {
    this.upgrade.layout1!.close();
    this.upgrade.layout1 = undefined;
    this.#queue = this.#refused.concat(this.#queue);
    this.#refused = [];
    if (this.upgrade.phase === 'moving') this.#queue.forEach((job) => this.#pull(job));
  }

  #beginInLayout1(job: Job): void {
    if (job.wait.isOver) return;
    const end = (): void => (this.#inLayout1--, this.#advance());
    const retry = (error: unknown): Promise<unknown> => {
      if (!messageOf(error).includes('WRONGTYPE')) throw (end(), error);
      const again = this.#jobOf(job.needs, job.patience, job.action);
      this.#refused.push(again);
      void this.#learnOfFence(error as Error).then(end);
      return resultOf(again);
    };
    this.#inLayout1++;
    job.wait.resolve({ result: job.action(this.upgrade.layout1!).then((value) => (end(), value), retry) });
  }

  /** An inspection that is under way may have been answered before the fence went up. */
  async #learnOfFence(error: Error): Promise<void> {
    for (let times = 0; times < 2 && this.upgrade.phase === 'old'; times++) await this.upgrade.inspect();
    if (this.upgrade.phase === 'old') for (const { wait } of this.#refused.splice(0)) wait.reject(error);
  }

  /** One that needs all entries waits for the end of the move, aside, so as not to hold up the others. */
  #pull(job: Job): void {
    const { needs, wait } = job;
    if (job.state !== 'new' || wait.isOver) return;
    job.state = needs === 'all' || needs.length === 0 ? 'pulled' : 'pulling';
    if (needs === 'all') wait.resolve({ result: this.#afterMove(job) });
    else if (needs.length > 0) {
      void this.upgrade.mover
        .pull(needs.map(textOf))
        .catch((error: Error) => wait.reject(error))
        .then(() => ((job.state = 'pulled'), this.#advance(job)));
    }
  }

  async #afterMove({ action }: Job): Promise<unknown> {
    await this.upgrade.drained();
    return action(this.upgrade.layout2);
  }
}

function resultOf<T>({ wait }: Job): Promise<T> {
  return wait.promise.then(({ result }) => result as Promise<T>);
}
