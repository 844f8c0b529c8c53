import { brand } from '../../core/copies';
import { WRITE_MODES } from '../generated/choices';
import { CacheWriterAccessors } from '../generated/element-accessors';

/** `<cacheWriter>`: how writes reach the system of record. */
export class CacheWriterConfiguration extends CacheWriterAccessors {
  /** The modes. Each is the text of the attribute: `WriteMode.WRITE_BEHIND` is `'write-behind'`. */
  static readonly WriteMode = WRITE_MODES;

  constructor() {
    super('cacheWriter');
  }
}

brand({ CacheWriterConfiguration });
