import { NonStopCacheException } from '../../core/errors';
import type { Log } from '../../core/logger';
import { Outbox } from '../replication/outbox';
import type { Nonstop } from './nonstop';

/** The writes that `<nonstop>` let pass while Redis was away. What they would have replaced is removed when it is back. */
export class DroppedWrites {
  count = 0;
  invalidations = new Outbox();

  constructor(
    private readonly nonstop: Nonstop,
    private readonly log: Log,
  ) {}

  /** The reply, or undefined if the time ran out and `<nonstop>` says to carry on. `note` then says what is to be removed. */
  async orDrop<T>(reply: Promise<T>, note: (invalidations: Outbox) => unknown): Promise<T | undefined> {
    try {
      return await reply;
    } catch (error) {
      if (!(error instanceof NonStopCacheException) || this.nonstop.throwsOnWrite) throw error;
      note(this.invalidations);
      this.count++;
      this.invalidations.collapseIfFull();
      this.log.warnOnce('dropped', `Writes are being dropped, as <nonstop> asks: ${error.message}`);
      return undefined;
    }
  }

  /** What `remove` fails to do is kept for the next time. */
  repair(remove: (invalidations: Outbox) => Promise<unknown>): void {
    const { invalidations } = this;
    if (invalidations.isEmpty) return;
    this.invalidations = new Outbox();
    remove(invalidations).catch(() => this.invalidations.requeue(invalidations));
  }
}
