import type { KeyId } from '../../core/keys';
import type { AnyCache } from '../any-cache';
import type { Operation } from './operation';

/** One operation on one cache. */
export interface Step {
  readonly operation: Operation;
  readonly cache: AnyCache;
  readonly exceptionCache: AnyCache | undefined;
  /** Undefined where there is no key, or it is made after the method has run. */
  readonly id: KeyId | undefined;
  /** What sets its keys apart from those of other classes of the same name, in a default cache. */
  readonly scope: string | undefined;
}
