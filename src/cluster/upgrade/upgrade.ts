import { keepingAlive } from '../../core/clock';
import { CacheException, messageOf, NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import type { Reach } from '../clustered/dropped-writes';
import type { CacheParts, LayoutListener } from '../clustered/layout';
import { Layout1 } from '../layout-1/layout-1';
import { Buckets } from '../layout-2/buckets';
import { TAKE_BYPASS_MARK } from '../layout-2/import-scripts';
import { Layout2 } from '../layout-2/layout-2';
import { NotCarriedOut } from '../redis/failures';
import type { RouteListener } from '../redis/route';
import { Fence } from './fence';
import { INSPECT } from './fence-scripts';
import { Mover } from './mover';
import { OldProcesses } from './old-processes';

/**
 * - `opening`: Redis has yet to say.
 * - `old`: layout 1 is in use.
 * - `moving`: layout 2 is in use, and some entries have yet to get there. `drained`: only some locks have.
 * - `moved`: layout 2 alone.
 * - `unverified`: layout 2 is used, though the keys of layout 1 cannot be looked at or fenced. No old process can use them either.
 */
export type Phase = 'opening' | 'old' | 'moving' | 'drained' | 'moved' | 'unverified';

const ORDER: Phase[] = ['opening', 'unverified', 'old', 'moving', 'drained', 'moved'];
/** One shard that does not answer holds up the keys of the others for so many heartbeats, at the start. */
const BEATS_FOR_FENCE = 3;
/** Long enough for another process to take over from a mover that has died. */
const LEAST_STALL_MILLIS = 5000;

/** Finds out which layout a cache is in, opens it, and takes the cache from layout 1 to layout 2 as soon as it can. */
export class Upgrade implements RouteListener, Reach {
  phase: Phase = 'opening';
  /** Set while the phase is `old`, and until its last calls have ended. */
  layout1: Layout1 | undefined;
  readonly layout2: Layout2;
  readonly buckets: Buckets;
  readonly fence: Fence;
  readonly mover: Mover;
  /** Hears of a new phase, and of a route that has gone down. */
  onProgress: () => void = () => {};
  readonly #old: OldProcesses;
  readonly #waiters = new Set<() => void>();
  #inspection: Promise<boolean> | undefined;
  #isWorking = false;
  #mayBeBypassed = true;
  #beatsWaited = 0;

  constructor(
    readonly cache: CacheParts,
    private readonly listener: LayoutListener & { onHeartbeat(): void },
  ) {
    this.buckets = new Buckets(cache, { ...listener, onStateChange: () => this.#tell() });
    this.layout2 = new Layout2(this.buckets, cache);
    this.fence = new Fence(cache, this);
    this.mover = new Mover(cache, this.fence, this.buckets);
    this.#old = new OldProcesses(cache.link, cache.name);
  }

  get isUp(): boolean {
    return this.phase === 'old'
      ? this.fence.route.isUp
      : this.isPartlyUp && this.buckets.all.every(({ route }) => route.isUp);
  }

  get isPartlyUp(): boolean {
    return this.phase !== 'opening' && this.cache.link.isUp;
  }

  isUpFor(id: KeyId): boolean {
    return (this.phase === 'old' ? this.fence.route : this.layout2.routeOf(id)).isUp;
  }

  open(): void {
    this.cache.link.open(this.fence.route);
    this.onChange();
  }

  close(): void {
    this.cache.link.drop(this.fence.route);
    this.buckets.close();
    this.layout1?.close();
    this.#tell();
  }

  /** Resolves when every part of the cache is connected, or its first attempt has failed. */
  async settled(): Promise<void> {
    while (!this.#isSettled) await this.#nextChange();
    await this.layout1?.settled();
  }

  /** Resolves when no entry is left to move. It rejects only if the move has stood still for as long as a bulk operation may wait. */
  async drained(): Promise<void> {
    const limit = Math.max(this.cache.nonstop.bulkMillis, LEAST_STALL_MILLIS);
    for (let [left, since] = [-1, 0]; this.phase === 'moving';) {
      const count = await this.fence.countUnmoved();
      if (count !== left) [left, since] = [count, performance.now()];
      if (performance.now() - since > limit)
        throw new NonStopCacheException(`The cache's move to layout 2 has stood still for ${limit} ms.`);
      if (this.phase === 'moving') await this.#nextChange();
    }
  }

  /** A setting that is changed before Redis is connected is waited for, as a write would be. */
  onConfigured(): void {
    const { route } = this.fence;
    if (!this.buckets.onConfigured() || this.buckets.all.length > 0) return;
    this.cache.nonstop.attempt(route, () => Promise.resolve(), 'normal', true).catch(() => {});
  }

  /** Asks Redis for the phase. It never rejects, and resolves to false if the fence had to be put up again. */
  inspect(): Promise<boolean> {
    return (this.#inspection ??= this.#inspect().finally(() => (this.#inspection = undefined)));
  }

  onChange(): void {
    const [{ isCluster }, { route }] = [this.cache.link, this.fence];
    if (isCluster !== undefined && this.buckets.all.length === 0) this.buckets.open(isCluster);
    if (!route.isUp) this.#mayBeBypassed = true;
    if (this.#hasNoFence && this.buckets.all.length > 0) this.#enter('moved');
    else if (route.isUp) void (this.#inspection?.then(() => this.inspect()) ?? this.inspect());
    this.#tell();
  }

  onHeartbeat(): void {
    this.listener.onHeartbeat();
    if (this.phase === 'moved') return;
    if (this.phase === 'opening' && this.buckets.all.some(({ route }) => route.isUp)) this.#beatsWaited++;
    if (this.fence.route.isUp) void this.inspect().then(() => this.#work());
    this.#tell();
  }

  check(): Promise<boolean> | undefined {
    return this.phase === 'moved' && !this.#hasNoFence ? this.inspect() : undefined;
  }

  /** Keys with a prefix are none that an old process would use. Only a client that those took may have left data behind. */
  get #hasNoFence(): boolean {
    const { keyPrefix, wasSupportedByLayout1 } = this.cache.link.deployment;
    return keyPrefix !== '' && (!wasSupportedByLayout1 || this.phase === 'moved');
  }

  get #isSettled(): boolean {
    const [{ route }, { all }] = [this.fence, this.buckets];
    if (route.isClosed) return true;
    if (this.phase === 'opening')
      return route.outage !== undefined && all.every(({ route }) => route.outage !== undefined);
    return all.every(({ feed }) => feed.isSettled);
  }

  #nextChange(): Promise<void> {
    return keepingAlive(new Promise((resolve) => this.#waiters.add(resolve)));
  }

  async #inspect(): Promise<boolean> {
    const { link, log } = this.cache;
    const ifUnused = link.deployment.keyPrefix !== '' ? 'look' : this.phase === 'moved' ? 'force' : 'fence';
    const mode = this.phase === 'old' ? 'stay' : ifUnused;
    try {
      const word = String(await this.fence.send(INSPECT, [mode, this.fence.freedChannel]));
      if (word === 'forced')
        log.warn('A release with layout 1 had begun a cache of its own in Redis. That is removed.');
      if (word === 'old') await this.#enterLayout1();
      else this.#enter(word === 'unfenced' ? 'unverified' : ORDER.includes(word as Phase) ? (word as Phase) : 'moved');
      return word !== 'forced';
    } catch (error) {
      // With a prefix, an ACL may well keep the user from these keys. It then kept old processes from them too.
      if (error instanceof CacheException) this.#enter(mode === 'look' ? 'moved' : 'unverified');
      else if (error instanceof NotCarriedOut) this.fence.route.delay = error.message;
      this.#tell();
      return true;
    }
  }

  /** What was written while layout 1 was out of reach has made it stale. */
  async #enterLayout1(): Promise<void> {
    if (ORDER.indexOf(this.phase) > ORDER.indexOf('old') || this.fence.route.isClosed) return;
    const listener = { ...this.listener, onStateChange: () => this.#tell() };
    const layout1 = (this.layout1 ??= new Layout1(this.cache, listener, () => this.#enter('moving')));
    const wasUnverified = this.phase === 'unverified';
    if (wasUnverified) this.#enter('old');
    if (this.#mayBeBypassed && this.buckets.all.length > 1) {
      const marks = this.buckets.all.map(async (bucket) => {
        while (!bucket.route.isUp && bucket.route.outage === undefined)
          await new Promise<void>((resolve) => bucket.route.onNextChange(resolve));
        return bucket.route.isUp && (await bucket.run(TAKE_BYPASS_MARK, [''], 'background')).code === 'y';
      });
      if ((await Promise.all(marks)).includes(true)) await layout1.clear();
    }
    this.#mayBeBypassed = false;
    this.#enter('old');
  }

  #enter(phase: Phase): void {
    const before = this.phase;
    if (ORDER.indexOf(phase) <= ORDER.indexOf(before) || this.fence.route.isClosed) return;
    this.phase = phase;
    this.buckets.isUnverified = phase === 'unverified';
    if (before === 'old' || (before === 'unverified' && phase !== 'moved')) this.listener.onGap();
    if (before === 'old') this.cache.log.info('No release with layout 1 uses it any more, so it goes on in layout 2.');
    this.#tell();
  }

  #tell(): void {
    if (this.phase === 'opening' && this.#isFenceOutOfReach) return this.#enter('unverified');
    if (!this.fence.route.isClosed) this.listener.onStateChange();
    this.onProgress();
    for (const waiter of this.#waiters) waiter();
    this.#waiters.clear();
  }

  get #isFenceOutOfReach(): boolean {
    const [{ route }, { all }] = [this.fence, this.buckets];
    const isAway = route.outage !== undefined || (this.#beatsWaited > BEATS_FOR_FENCE && this.layout1 === undefined);
    return (
      (isAway || route.delay !== undefined) && all.length > 1 && !route.isClosed && all.some(({ route }) => route.isUp)
    );
  }

  /** Takes the next step of the move, if it is due. What fails is tried again at a later heartbeat. */
  async #work(): Promise<void> {
    const [{ phase, mover }, { log }] = [this, this.cache];
    if (this.#isWorking || !['old', 'moving', 'drained'].includes(phase)) return;
    this.#isWorking = true;
    try {
      if (phase === 'old') {
        const areGone = await this.#old.areGone();
        if (this.#old.refusal !== undefined) throw new CacheException(this.#old.refusal);
        if (!areGone) return;
        await mover.freeze();
        await this.inspect();
      }
      if (this.phase === 'moving') await mover.moveRest();
      else if (this.phase === 'drained') await mover.finish();
      await this.inspect();
    } catch (error) {
      this.#old.refusal = undefined;
      if (!this.fence.route.isClosed) log.warnOnce('move', `Its move to layout 2 has to wait: ${messageOf(error)}`);
    } finally {
      this.#isWorking = false;
    }
  }
}
