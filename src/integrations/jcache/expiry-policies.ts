import { show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { Duration } from '../../core/duration';
import { IllegalArgumentException } from '../../core/errors';
import type { ExpiryPolicy } from '../../core/plug-ins';
import type { Factory } from './factory';

/** One duration, which starts at creation, and again at whatever a subclass says. */
abstract class FixedExpiryPolicy implements ExpiryPolicy {
  /** Makes a policy that gives each entry this duration. */
  constructor(
    /** How long an entry lives each time that its lifetime starts. */
    protected readonly duration: Duration,
  ) {
    if (!(duration instanceof Duration)) {
      throw new IllegalArgumentException(`Expected a Duration, such as Duration.ofSeconds(5); got ${show(duration)}.`);
    }
  }

  /** A factory that gives this policy with that duration, for `setExpiryPolicyFactory`. */
  static factoryOf(this: new (duration: Duration) => ExpiryPolicy, duration: Duration): Factory<ExpiryPolicy> {
    const policy = new this(duration);
    return { create: () => policy };
  }

  /** The policy's duration, for which a new entry lives. */
  getExpiryForCreation(): Duration {
    return this.duration;
  }

  /** Null, since a read leaves the entry's deadline as it is. */
  getExpiryForAccess(): Duration | null {
    return null;
  }

  /** Null, since an update leaves the entry's deadline as it is. */
  getExpiryForUpdate(): Duration | null {
    return null;
  }
}

/** An expiry policy under which an entry lives for a duration after it was created, however it is read or updated. */
export class CreatedExpiryPolicy extends FixedExpiryPolicy {}

/** An expiry policy under which an entry lives for a duration after it was created or last read. */
export class AccessedExpiryPolicy extends FixedExpiryPolicy {
  /** The policy's duration, which each read starts again. */
  override getExpiryForAccess(): Duration {
    return this.duration;
  }
}

/** An expiry policy under which an entry lives for a duration after it was last written. */
export class ModifiedExpiryPolicy extends FixedExpiryPolicy {
  /** The policy's duration, which each update starts again. */
  override getExpiryForUpdate(): Duration {
    return this.duration;
  }
}

/** An expiry policy under which an entry lives for a duration after it was last read or written. */
export class TouchedExpiryPolicy extends AccessedExpiryPolicy {
  /** The policy's duration, which each update starts again. */
  override getExpiryForUpdate(): Duration {
    return this.duration;
  }
}

/** An expiry policy under which an entry never expires. */
export class EternalExpiryPolicy extends FixedExpiryPolicy {
  /** Makes a policy whose duration is `Duration.ETERNAL`. */
  constructor() {
    super(Duration.ETERNAL);
  }

  /** A factory that gives this policy, for `setExpiryPolicyFactory`. */
  static override factoryOf(): Factory<ExpiryPolicy> {
    return { create: () => new EternalExpiryPolicy() };
  }
}

brand({ CreatedExpiryPolicy, AccessedExpiryPolicy, ModifiedExpiryPolicy, TouchedExpiryPolicy, EternalExpiryPolicy });
