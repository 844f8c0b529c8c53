import { show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { Duration } from '../../core/duration';
import { IllegalArgumentException } from '../../core/errors';
import type { ExpiryPolicy } from '../../core/plug-ins';
import type { Factory } from './factory';

/** One duration, which starts at creation, and again at whatever a subclass says. */
abstract class FixedExpiryPolicy implements ExpiryPolicy {
  constructor(protected readonly duration: Duration) {
    if (!(duration instanceof Duration)) {
      throw new IllegalArgumentException(`Expected a Duration, such as Duration.ofSeconds(5); got ${show(duration)}.`);
    }
  }

  /** A factory for this policy. */
  static factoryOf(this: new (duration: Duration) => ExpiryPolicy, duration: Duration): Factory<ExpiryPolicy> {
    const policy = new this(duration);
    return { create: () => policy };
  }

  getExpiryForCreation(): Duration {
    return this.duration;
  }

  getExpiryForAccess(): Duration | null {
    return null;
  }

  getExpiryForUpdate(): Duration | null {
    return null;
  }
}

/** An entry lives so long after it was created, however it is read or updated. */
export class CreatedExpiryPolicy extends FixedExpiryPolicy {}

/** An entry lives so long after it was created or last read. */
export class AccessedExpiryPolicy extends FixedExpiryPolicy {
  override getExpiryForAccess(): Duration {
    return this.duration;
  }
}

/** An entry lives so long after it was last written. */
export class ModifiedExpiryPolicy extends FixedExpiryPolicy {
  override getExpiryForUpdate(): Duration {
    return this.duration;
  }
}

/** An entry lives so long after it was last read or written. */
export class TouchedExpiryPolicy extends AccessedExpiryPolicy {
  override getExpiryForUpdate(): Duration {
    return this.duration;
  }
}

/** An entry never expires. */
export class EternalExpiryPolicy extends FixedExpiryPolicy {
  constructor() {
    super(Duration.ETERNAL);
  }

  /** A factory for this policy. */
  static override factoryOf(): Factory<ExpiryPolicy> {
    return { create: () => new EternalExpiryPolicy() };
  }
}

brand({ CreatedExpiryPolicy, AccessedExpiryPolicy, ModifiedExpiryPolicy, TouchedExpiryPolicy, EternalExpiryPolicy });
