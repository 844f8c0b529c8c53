import type { LocalParts } from '../../backend/connection';
import { BackgroundTask } from '../../core/clock';
import { historyOf } from '../../core/history';
import { KeyMap } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import { mutationOf, QUIET } from '../../engine/mutation';
import { NONE } from '../../store/columns';
import type { Layout } from './layout';
import { MAX_SKEW_MILLIS, type TimedEntry } from './stored-entry';

const TOUCH_DELAY_MILLIS = 100;
/** A hit this close to the end of the idle time is reported at once, or Redis would expire the entry first. */
const URGENT_MILLIS = 1000;

/**
 * The local store of a clustered cache. It keeps copies of what was read or written, until Redis tells of a change.
 * Their coming and going is no event. An answer from Redis is kept only if no change of its key was heard of while it was
 * awaited, since answers and changes come over different connections.
 */
export class NearCache {
  /** For each key, the latest operation that awaits an answer worth keeping. */
  readonly #awaited = new KeyMap<KeyId, object>();
  /** Near hits that have yet to renew idle time in Redis. */
  readonly #touches = new KeyMap<KeyId, number>();
  readonly #touching = new BackgroundTask(() => this.#sendTouches());
  readonly #urgentTouching = new BackgroundTask(() => this.#sendTouches());
  #isClosed = false;

  constructor(
    private readonly local: Pick<LocalParts, 'engine' | 'store'>,
    private readonly layout: Layout,
    readonly isEnabled: boolean,
  ) {
    const { lifetimes, table } = local.store;
    lifetimes.onTouch = (slot) => {
      this.#touches.set(table.ids[slot]!, lifetimes.now);
      if (lifetimes.deadline(slot) - lifetimes.now < URGENT_MILLIS) this.#urgentTouching.schedule(0);
      else this.#touching.schedule(TOUCH_DELAY_MILLIS);
    };
  }

  /** Whether it may answer for the key. */
  has(id: KeyId): boolean {
    return this.local.store.findLive(id) !== NONE && this.layout.hears(id);
  }

  /** Tells Redis of the key's last hit, ahead of a read that must know of it. */
  sendTouch(id: KeyId): void {
    const time = this.#touches.size === 0 ? undefined : this.#touches.get(id);
    if (time === undefined) return;
    this.#touches.delete(id);
    // If it is lost, the entry only expires early.
    this.layout.touch(id, time).catch(() => {});
  }

  /** Keeps the entry that `ask` brings, unless it is out of date by then. */
  readThrough<E extends TimedEntry>(
    id: KeyId,
    ask: () => Promise<E | undefined>,
    isUse: boolean,
  ): Promise<E | undefined> {
    if (!this.isEnabled) return ask();
    const token = {};
    this.#awaited.set(id, token);
    return ask().then(
      (entry) => (this.#take(id, token, entry, isUse), entry),
      (error) => {
        this.#take(id, token, undefined, isUse);
        throw error;
      },
    );
  }

  /** The same, for the uses of many keys. */
  async readAllThrough(ids: readonly KeyId[]): ReturnType<Layout['readAll']> {
    for (const id of ids) this.sendTouch(id);
    if (!this.isEnabled) return this.layout.readAll(ids);
    const token = {};
    for (const id of ids) this.#awaited.set(id, token);
    const found = await this.layout.readAll(ids);
    found.forEach((each, at) => this.#take(ids[at], token, each instanceof Error ? undefined : each, true));
    return found;
  }

  /** Drops the key's copy, and any that is on its way. */
  drop(id: KeyId): void {
    if (!this.isEnabled) return;
    const { engine, store } = this.local;
    this.#awaited.delete(id);
    const slot = store.table.find(id);
    if (slot !== NONE) engine.atomically(() => store.remove(slot));
  }

  dropByTag(tag: string): void {
    const { engine, store } = this.local;
    this.#awaited.clear();
    engine.atomically(() => store.tags.slotsWith(tag).forEach((slot) => store.remove(slot)));
  }

  dropByPrefix(prefix: string): void {
    const { engine, store } = this.local;
    this.#awaited.clear();
    engine.atomically(() => store.table.slotsWithPrefix(prefix).forEach((slot) => store.remove(slot)));
  }

  /** Drops the copies of the keys that pass the test, or all. */
  clear(isAffected?: (id: KeyId) => boolean): void {
    const { engine, store } = this.local;
    this.#awaited.clear();
    if (isAffected === undefined) engine.atomically(() => store.clear());
    else for (const id of store.table.keys()) if (isAffected(id)) this.drop(id);
  }

  /** Sends what it can of the last hits. */
  drain(): void {
    this.#sendTouches();
  }

  close(): void {
    this.#isClosed = true;
    this.#touching.cancel();
    this.#urgentTouching.cancel();
  }

  #take(id: KeyId, token: object, entry: TimedEntry | undefined, isUse: boolean): void {
    if (this.#awaited.get(id) !== token) return;
    this.#awaited.delete(id);
    if (entry === undefined || this.#isClosed) return;
    const { engine, store } = this.local;
    const now = store.lifetimes.tick();
    // Under a clock that is behind, the copy would outlive the entry.
    if (entry.times.created > now + MAX_SKEW_MILLIS) return;
    const times = isUse ? { ...entry.times, accessed: now } : entry.times;
    const { value, tags, prepared = store.prepare(id, value) } = engine.prepare(mutationOf(entry, QUIET));
    const history = historyOf(entry.history?.version, Number(isUse));
    engine.atomically(() => store.put(id, value, entry.own ?? entry.inherited, tags, { ...prepared, times, history }));
  }

  #sendTouches(): void {
    for (const id of [...this.#touches.keys()]) this.sendTouch(id);
  }
}
