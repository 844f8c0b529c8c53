import type { LocalParts } from '../../backend/connection';
import type { Element } from '../../core/element';
import { NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import type { DeadlineUpdates } from './deadline-updates';
import type { Layout } from './layout';
import type { NearCache } from './near-cache';
import type { Nonstop } from './nonstop';
import { elementFor, type StoredEntry, type TimedEntry } from './stored-entry';
import type { WriteOrder } from './write-order';

export interface ReaderParts extends Pick<LocalParts, 'engine' | 'store' | 'copier' | 'counters'> {
  readonly layout: Layout;
  readonly near: NearCache;
  readonly nonstop: Nonstop;
  readonly order: WriteOrder;
  readonly deadlines: DeadlineUpdates;
}

/** The reads that go to Redis. While that is away they answer as `<nonstop>` says. */
export class RedisReader {
  constructor(private readonly parts: ReaderParts) {}

  get(id: KeyId, isQuiet: boolean): Promise<Element | null> {
    const { engine } = this.parts;
    if (engine.isDisabled && !isQuiet) return Promise.resolve(engine.get(id, false));
    if (!isQuiet) engine.recorder?.note(id);
    return this.read(id, isQuiet).then(
      (entry) => this.#hand(id, this.elementOf(entry), isQuiet),
      (error) =>
        this.#hand(
          id,
          this.#locally(error, () => engine.get(id, true), null),
          isQuiet,
        ),
    );
  }

  /** `get` for many keys, with less work for each. */
  async getAll(ids: readonly KeyId[]): Promise<(Element | null)[]> {
    const { engine, near, order } = this.parts;
    if (engine.isDisabled || engine.expiry !== undefined || engine.recorder !== undefined || !order.isEmpty)
      return Promise.all(ids.map((id) => this.get(id, false)));
    return (await near.readAllThrough(ids)).map((found, at) => {
      const isAway = found instanceof Error;
      const element = isAway ? this.#locally(found, () => engine.get(ids[at], true), null) : this.elementOf(found);
      return this.#count(element, false);
    });
  }

  has(id: KeyId, isLiveOnly: boolean): Promise<boolean> {
    const { layout, engine, near, order } = this.parts;
    near.sendTouch(id);
    return order
      .after(id, () => layout.has(id))
      .catch((error) => this.#locally(error, () => engine.has(id, isLiveOnly), false));
  }

  keys(isLiveOnly: boolean): Promise<KeyId[]> {
    const { layout, engine } = this.parts;
    return layout.keys(isLiveOnly).catch((error) => this.#locally(error, () => engine.keys(isLiveOnly), []));
  }

  size(): Promise<number> {
    const { layout, engine } = this.parts;
    return layout.size().catch((error) => this.#locally(error, () => engine.size(), 0));
  }

  /** The entry with its version. It counts nothing, and rejects while Redis is away. */
  read(id: KeyId, isQuiet: boolean): Promise<StoredEntry | undefined> {
    const { layout, near, order } = this.parts;
    near.sendTouch(id);
    return order.after(id, () =>
      isQuiet ? layout.read(id, false) : near.readThrough(id, () => layout.read(id, true), true),
    );
  }

  elementOf(entry: TimedEntry | undefined): Element | null {
    return elementFor(entry, this.parts.store.lifetimes);
  }

  #hand(id: KeyId, found: Element | null, isQuiet: boolean): Element | null | Promise<Element> {
    const { engine, layout, deadlines } = this.parts;
    const element = this.#count(found, isQuiet);
    if (element === null || isQuiet || engine.expiry === undefined) return element;
    const renewed = engine.expiry.onRead(id, element);
    const sent = renewed !== element && layout.routeOf(id).isUp ? deadlines.sent(id) : undefined;
    return sent?.then(() => renewed) ?? renewed;
  }

  #count(found: Element | null, isQuiet: boolean): Element | null {
    const { counters, copier } = this.parts;
    if (!isQuiet && found === null) counters.misses++;
    else if (!isQuiet) counters.remoteHits++;
    if (!isQuiet) found?.noteHit();
    // The near cache has kept this very value.
    return found && copier.copyOnRead(found);
  }

  #locally<T>(error: unknown, locally: () => T, nothing: T): T {
    const { nonstop } = this.parts;
    if (nonstop.throwsOnRead || !(error instanceof NonStopCacheException)) throw error;
    return nonstop.readsLocally ? locally() : nothing;
  }
}
