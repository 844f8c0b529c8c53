import type { LocalParts } from '../../backend/connection';
import type { Element } from '../../core/element';
import { NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import type { Channel } from '../redis/channel';
import type { DeadlineUpdates } from './deadline-updates';
import type { NearCache } from './near-cache';
import type { Nonstop } from './nonstop';
import type { StoredEntry } from './records';
import type { RedisEntries } from './redis-entries';
import type { WriteOrder } from './write-order';

export interface ReaderParts extends Pick<LocalParts, 'engine' | 'copier' | 'counters'> {
  readonly channel: Channel;
  readonly entries: RedisEntries;
  readonly near: NearCache;
  readonly nonstop: Nonstop;
  readonly order: WriteOrder;
  readonly deadlines: DeadlineUpdates;
}

/** The reads that go to Redis. While that is away they answer as `<nonstop>` says. */
export class RedisReader {
  constructor(private readonly parts: ReaderParts) {}

  async get(id: KeyId, isQuiet: boolean): Promise<Element | null> {
    const { engine, copier, counters, entries, channel, deadlines } = this.parts;
    if (engine.isDisabled && !isQuiet) return engine.get(id, false);
    if (!isQuiet) engine.recorder?.note(id);
    const asked = this.read(id, isQuiet).then((entry) => entries.elementOf(entry));
    const found = await this.#orLocally(asked, () => engine.get(id, true), null);
    if (!isQuiet) counters[found === null ? 'misses' : 'remoteHits']++;
    if (found === null) return null;
    // The near cache has kept this very value.
    const element = copier.copyOnRead(found);
    const renewed = (isQuiet ? undefined : engine.expiry?.onRead(id, element)) ?? element;
    if (renewed !== element && channel.isSynced) await deadlines.sent(id);
    return renewed;
  }

  has(id: KeyId, isLiveOnly: boolean): Promise<boolean> {
    const { entries, engine } = this.parts;
    return this.#orLocally(entries.has(id, isLiveOnly), () => engine.has(id, isLiveOnly), false);
  }

  keys(isLiveOnly: boolean): Promise<KeyId[]> {
    const { entries, engine } = this.parts;
    return this.#orLocally(entries.keys(isLiveOnly), () => engine.keys(isLiveOnly), []);
  }

  size(): Promise<number> {
    const { entries, engine } = this.parts;
    return this.#orLocally(entries.run('size', []), () => engine.size(), 0);
  }

  /** The entry with its version. It counts nothing, and rejects while Redis is away. */
  read(id: KeyId, isQuiet: boolean): Promise<StoredEntry | undefined> {
    const { entries, near, order } = this.parts;
    const ask = (): Promise<StoredEntry | undefined> => entries.read(id, isQuiet, () => near.lastUse(id));
    return order.after(id, () => (isQuiet ? ask() : near.readThrough(id, ask, true)));
  }

  async #orLocally<T>(asked: Promise<T>, locally: () => T, nothing: T): Promise<T> {
    try {
      return await asked;
    } catch (error) {
      const { nonstop } = this.parts;
      if (nonstop.throwsOnRead || !(error instanceof NonStopCacheException)) throw error;
      return nonstop.readsLocally ? locally() : nothing;
    }
  }
}
