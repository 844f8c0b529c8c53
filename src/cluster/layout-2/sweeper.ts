import { keepingAlive } from '../../core/clock';
import type { Patience } from '../clustered/nonstop';
import type { Bucket } from './bucket';
import { rebuildIndexes } from './rebuild';
import { SWEEP, WALK_AGAIN } from './upkeep-scripts';

export interface SweeperParts {
  readonly now: () => number;
  /** Whether anybody here waits to hear of expiry. */
  readonly isListening: () => boolean;
  /** The bucket's share of `maxEntriesInCache`, if it has one; or else 0. */
  readonly limit: () => number;
  readonly hasLimit: () => boolean;
}

/** Where nobody listens, a process waits 3 to 6 heartbeats, and another's sweep mostly comes first. */
const MOST_BEATS = 6;
const unhurried = (): number => MOST_BEATS - Math.floor(Math.random() * 4);
const BEATS_AFTER_FAILURE = 10;

/**
 * Sees to a bucket when its head says that there is something to do, and asks Redis nothing otherwise. Redis frees expired
 * entries by itself: a sweep announces them, and takes them out of the indexes.
 */
export class Sweeper {
  #beatsLeft = unhurried();
  #due = NaN;
  /** The route's count at the last step. The cursor of a walk means nothing to another server. */
  #connections = 0;
  #running: Promise<void> | undefined;

  constructor(
    private readonly bucket: Bucket,
    private readonly parts: SweeperParts,
  ) {}

  onHeartbeat(): void {
    const [{ head, route }, { now, isListening, limit, hasLimit }] = [this.bucket, this.parts];
    if (this.#running !== undefined || !route.isReady) return;
    const hasExpired = head.due !== Infinity && head.due < now();
    const hasWork = head.hasWork || (limit() > 0 && head.count > limit()) || (hasLimit() && !head.isIndexed);
    if (!hasWork && (!hasExpired || head.due !== this.#due)) this.#beatsLeft = unhurried();
    this.#due = head.due;
    const isUrgent = hasExpired && isListening() && this.#beatsLeft <= MOST_BEATS;
    if (isUrgent || ((hasExpired || hasWork) && --this.#beatsLeft <= 0)) void this.#start('', 'background');
  }

  /** For work that this process has caused. It never rejects: what is left is found at a later heartbeat. */
  async sweep(): Promise<void> {
    if (this.#running !== undefined) await keepingAlive(this.#running);
    await keepingAlive(this.#running ?? this.#start('1', 'bulk'));
  }

  #start(isGoingOn: string, patience: Patience): Promise<void> {
    const end = (beats: number): void => void ([this.#running, this.#beatsLeft] = [undefined, beats]);
    return (this.#running = this.#steps(isGoingOn, patience).then(
      (isSound) => end(isSound ? unhurried() : BEATS_AFTER_FAILURE),
      () => end(BEATS_AFTER_FAILURE),
    ));
  }

  async #steps(isGoingOn: string, patience: Patience): Promise<boolean> {
    for (let hasRebuilt = false; ; isGoingOn = '1') {
      const { connections } = this.bucket.route;
      const isElsewhere = connections === this.#connections ? '' : '1';
      const { code } = await this.bucket.run(SWEEP, [isGoingOn, isElsewhere], patience);
      if (code !== 'b') this.#connections = connections;
      // The step may have been sent again, to another server, and ended the walk there.
      if (connections !== this.bucket.route.connections && isGoingOn !== '') {
        await this.bucket.run(WALK_AGAIN, [''], patience);
        continue;
      }
      if (code === 'y' || code === 'b') return true;
      if (code === 'P' && (hasRebuilt || !(hasRebuilt = await rebuildIndexes(this.bucket, patience)))) return false;
    }
  }
}
