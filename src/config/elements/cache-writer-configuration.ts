import { brand } from '../../core/copies';
import { WRITE_MODES } from '../generated/choices';
import { CacheWriterAccessors } from '../generated/element-accessors';

/** The settings of `<cacheWriter>`, which say how writes reach the system of record. */
export class CacheWriterConfiguration extends CacheWriterAccessors {
  /** The modes. Each is the text of the attribute: `WriteMode.WRITE_BEHIND` is `'write-behind'`. */
  static readonly WriteMode = WRITE_MODES;

  /** Starts from the defaults. Give it to a `CacheConfiguration` with `cacheWriter()`. */
  constructor() {
    super('cacheWriter');
  }
}

brand({ CacheWriterConfiguration });
