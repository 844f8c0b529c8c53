import type { LocalParts } from '../../backend/connection';
import { BackgroundTask } from '../../core/clock';
import { KeyMap } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import { mutationOf, QUIET } from '../../engine/mutation';
import { NONE } from '../../store/columns';
import type { Channel } from '../redis/channel';
import { textOf } from '../redis/messages';
import type { StoredEntry } from './records';

const TOUCH_DELAY_MILLIS = 100;
const TOUCHES_PER_COMMAND = 500;

/**
 * The local store of a clustered cache. It keeps copies of what was read or written, until the channel tells of a change.
 * Their coming and going is no event. An answer from Redis is kept only if no change of its key was heard of while it was
 * awaited, since answers and changes come over different connections.
 */
export class NearCache {
  /** For each key, the latest operation that awaits an answer worth keeping. */
  readonly #awaited = new KeyMap<KeyId, object>();
  /** Near hits that have yet to renew idle time in Redis. */
  readonly #touches = new KeyMap<KeyId, number>();
  readonly #touching = new BackgroundTask(() => this.#sendTouches());

  constructor(
    private readonly local: Pick<LocalParts, 'engine' | 'store'>,
    private readonly channel: Channel,
    readonly isEnabled: boolean,
  ) {
    const { lifetimes, table } = local.store;
    lifetimes.onTouch = (slot) => {
      this.#touches.set(table.ids[slot]!, lifetimes.now);
      this.#touching.schedule(TOUCH_DELAY_MILLIS);
    };
  }

  /** Whether it may answer for the key. */
  has(id: KeyId): boolean {
    return this.channel.isSynced && this.local.store.findLive(id) !== NONE;
  }

  /** The time of a hit that Redis has yet to hear of. */
  lastUse(id: KeyId): number | undefined {
    return this.#touches.get(id);
  }

  /** Keeps the entry that `ask` brings, unless it is out of date by then. */
  async readThrough(
    id: KeyId,
    ask: () => Promise<StoredEntry | undefined>,
    isUse: boolean,
  ): Promise<StoredEntry | undefined> {
    if (!this.isEnabled) return ask();
    const token = {};
    this.#awaited.set(id, token);
    try {
      const entry = await ask();
      if (entry !== undefined && this.#awaited.get(id) === token && !this.channel.isClosed) this.#keep(entry, isUse);
      return entry;
    } finally {
      if (this.#awaited.get(id) === token) this.#awaited.delete(id);
    }
  }

  /** Drops the key's copy, and any that is on its way. */
  drop(id: KeyId): void {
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

  clear(): void {
    const { engine, store } = this.local;
    this.#awaited.clear();
    engine.atomically(() => store.clear());
  }

  close(): void {
    this.#touching.cancel();
  }

  #keep(entry: StoredEntry, isUse: boolean): void {
    const { engine, store } = this.local;
    const times = isUse ? { ...entry.times, accessed: store.lifetimes.tick() } : entry.times;
    const { id, value, own, tags, prepared = store.prepare(id, value) } = engine.prepare(mutationOf(entry, QUIET));
    engine.atomically(() => store.put(id, value, own, tags, { ...prepared, times }));
  }

  #sendTouches(): void {
    const touches = [...this.#touches].map(([id, at]) => [textOf(id), String(at)]);
    this.#touches.clear();
    // If they are lost, entries only expire early.
    while (touches.length > 0) this.channel.run('touch', touches.splice(-TOUCHES_PER_COMMAND).flat()).catch(() => {});
  }
}
