import { checkMethods } from '../../core/arguments';
import { brand } from '../../core/copies';
import type { CopyStrategy } from '../../core/plug-ins';
import { ElementConfiguration } from './element-configuration';

/**
 * The settings of `<copyStrategy>`, which say how `copyOnRead` and `copyOnWrite` copy: by a named class or by an
 * object.
 */
export class CopyStrategyConfiguration extends ElementConfiguration {
  /** @internal */
  instance: CopyStrategy | null = null;

  /** Starts with the built-in deep copy. Give it to a `CacheConfiguration` with `copyStrategy()`. */
  constructor() {
    super('copyStrategy');
  }

  /** The `class=`; null if there is none, which means the built-in deep copy. */
  getClassName(): string | null {
    return this.read('class') as string | null;
  }

  /** Sets the `class=`: a name from the manager's `factories`, or a module. */
  setClass(className: string): void {
    this.write('class', className);
  }

  /** What `setCopyStrategyInstance` was given, or null. */
  getCopyStrategyInstance(): CopyStrategy | null {
    return this.instance;
  }

  /** Copies with this object, in place of the class. */
  setCopyStrategyInstance<V, Stored>(strategy: CopyStrategy<V, Stored> | null): void {
    if (strategy !== null) checkMethods('A copy strategy', strategy, ['copyForRead', 'copyForWrite']);
    this.announce({ instance: strategy });
    this.instance = strategy;
  }
}

brand({ CopyStrategyConfiguration });
