import { brand } from '../../core/copies';
import { PERSISTENCE_STRATEGIES } from '../generated/choices';
import { PersistenceAccessors } from '../generated/element-accessors';

/** The settings of `<persistence>`, which say what a cache keeps below the heap. */
export class PersistenceConfiguration extends PersistenceAccessors {
  /** The strategies. Each is the text of the attribute: `Strategy.LOCALTEMPSWAP` is `'localTempSwap'`. */
  static readonly Strategy = PERSISTENCE_STRATEGIES;

  /** Starts with no strategy, so set one. Give it to a `CacheConfiguration` with `persistence()`. */
  constructor() {
    super('persistence', { strategy: 'none' });
  }
}

brand({ PersistenceConfiguration });
