import type { StaleCopies } from '../../backend/backend';
import type { LocalParts } from '../../backend/connection';
import type { Element } from '../../core/element';
import type { KeyId } from '../../core/keys';
import type { DroppedWrites } from './dropped-writes';
import type { Layout } from './layout';
import type { RedisReader } from './redis-reader';
import type { WriteOrder } from './write-order';

/** Most keys that are not found have no copy, and a flood of them must not fill the memory, or end in emptying the cache. */
const MOST_DROPS_KEPT = 10_000;

export interface StaleCopyParts extends Pick<LocalParts, 'configuration'> {
  readonly layout: Layout;
  readonly reader: RedisReader;
  readonly order: WriteOrder;
  readonly dropped: DroppedWrites;
}

/** Stale copies are in Redis only. While that is away there are none, since nobody can tell which have been removed. */
export class RedisStaleCopies implements StaleCopies {
  constructor(private readonly parts: StaleCopyParts) {}

  get areKept(): boolean {
    return this.parts.configuration.getStaleIfErrorSeconds() > 0;
  }

  get(id: KeyId): Promise<Element | null> {
    const { layout, reader, order } = this.parts;
    if (!layout.routeOf(id).isUp) return Promise.resolve(null);
    return order
      .after(id, () => layout.readStale(id))
      .then(
        (copy) => reader.elementOf(copy),
        () => null,
      );
  }

  /** What Redis cannot be told now is removed when it is back. */
  async drop(id: KeyId): Promise<void> {
    const { layout, order, dropped } = this.parts;
    const later = (): unknown =>
      dropped.invalidations.keys.size < MOST_DROPS_KEPT && dropped.invalidations.keys.set(id, 'invalidate');
    if (!layout.routeOf(id).isUp) return void later();
    await order.after(id, () => layout.dropStale(id)).catch(later);
  }

  dropAll(): Promise<void> {
    const { layout, order, dropped } = this.parts;
    return order
      .after(undefined, () => layout.dropAllStale())
      .catch((error) => dropped.drop(error, (invalidations) => invalidations.clear()));
  }
}
