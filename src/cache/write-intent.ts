import type { Lease } from '../backend/backend';
import type { Cause } from '../engine/mutation';
import type { WriterOptions } from '../writing/writer-coordinator';

/** What a write depends on beside its public arguments. */
export interface WriteIntent extends WriterOptions {
  readonly cause?: Cause;
  /** Whether the cause is that of a removal, and not of a write. */
  readonly isRemoval?: boolean;
  /** The write is made only while this lasts. */
  readonly lease?: Pick<Lease, 'write'>;
}

/**
 * Carries an intent across a user's decorator, whose methods have no parameter for it, and may make a new `Element`.
 * Everywhere else an intent is an argument.
 */
export class IntentCarrier {
  pending: WriteIntent | undefined;

  carry<T>(intent: WriteIntent, call: () => T): T {
    const outer = this.pending;
    this.pending = intent;
    try {
      return call();
    } finally {
      this.pending = outer;
    }
  }

  /**
   * Runs one operation with the pending intent, which its listeners do not see. A decorator may make several writes of one,
   * so the cause stays for the next. All else is for the first alone.
   */
  use<T>(operation: (intent: WriteIntent | undefined) => T): T {
    const intent = this.pending;
    if (intent === undefined) return operation(undefined);
    this.pending = undefined;
    try {
      return operation(intent);
    } finally {
      this.pending = { cause: intent.cause, isRemoval: intent.isRemoval };
    }
  }
}
