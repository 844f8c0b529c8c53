import { NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import type { Log } from '../../core/logger';
import { Outbox } from '../replication/outbox';
import type { Nonstop } from './nonstop';

/** How much of Redis can be reached. On a Cluster it may be a part. */
export interface Reach {
  readonly isUp: boolean;
  readonly isPartlyUp: boolean;
  isUpFor(id: KeyId): boolean;
}

/** The writes that `<nonstop>` let pass while Redis was away. What they would have replaced is removed when it is back. */
export class DroppedWrites {
  count = 0;
  invalidations = new Outbox();

  constructor(
    private readonly nonstop: Nonstop,
    private readonly log: Log,
  ) {}

  /** Passes the error on, unless the time ran out and `<nonstop>` says to carry on. `note` then says what is to be removed. */
  drop(error: unknown, note: (invalidations: Outbox) => unknown): undefined {
    if (!(error instanceof NonStopCacheException) || this.nonstop.throwsOnWrite) throw error;
    note(this.invalidations);
    this.count++;
    this.invalidations.collapseIfFull();
    this.log.warnOnce('dropped', `Writes are being dropped, as <nonstop> asks: ${error.message}`);
    return undefined;
  }

  /** Takes out what Redis can be told now. What `remove` fails to do is kept for the next time. */
  repair(reach: Reach, remove: (invalidations: Outbox) => Promise<unknown>): void {
    const { invalidations } = this;
    if (invalidations.isEmpty || !reach.isPartlyUp) return;
    const due = reach.isUp ? invalidations : new Outbox();
    if (reach.isUp) this.invalidations = new Outbox();
    else {
      for (const id of invalidations.keys.keys()) if (reach.isUpFor(id)) due.keys.set(id, 'invalidate');
      for (const id of due.keys.keys()) invalidations.keys.delete(id);
    }
    if (!due.isEmpty) remove(due).catch(() => this.invalidations.requeue(due));
  }
}
