import type { Lease } from '../backend/backend';
import type { Cause } from '../engine/mutation';
import type { WriterOptions } from '../writing/writer-coordinator';

/** What a write depends on beside its public arguments. */
export interface WriteIntent extends WriterOptions {
  readonly cause?: Cause;
  /** The write is made only while this lasts. */
  readonly lease?: Pick<Lease, 'write'>;
}

/**
 * Carries an intent across a user's decorator, whose methods have no parameter for it, and may make a new `Element`.
 * Everywhere else an intent is an argument.
 */
export class IntentCarrier {
  pending: WriteIntent | undefined;

  /** The intent is for the first write or removal that `call` makes before it waits, and so for none of a listener's. */
  carry<T>(intent: WriteIntent, call: () => T): T {
    this.pending = intent;
    try {
      return call();
    } finally {
      this.pending = undefined;
    }
  }

  take(): WriteIntent | undefined {
    const intent = this.pending;
    this.pending = undefined;
    return intent;
  }
}
