import { show } from './arguments';
import { brand } from './copies';
import { IllegalArgumentException } from './errors';

const MILLIS = { MILLISECONDS: 1, SECONDS: 1000, MINUTES: 60_000, HOURS: 3_600_000, DAYS: 86_400_000 };

/** A unit of a `Duration`. */
export type TimeUnit = keyof typeof MILLIS;

/** The units of a `Duration`. */
export const TimeUnit = Object.freeze(Object.fromEntries(Object.keys(MILLIS).map((unit) => [unit, unit]))) as {
  readonly [Unit in TimeUnit]: Unit;
};

/** A length of time, as an expiry policy gives it. Here zero means "at once", and not "no limit". */
export class Duration {
  /** The entry expires at once. */
  static readonly ZERO = new Duration('SECONDS', 0);
  /** The entry never expires. */
  static readonly INFINITE = new Duration('SECONDS', Infinity);
  /** JCache's name for `INFINITE`. */
  static readonly ETERNAL = this.INFINITE;
  static readonly ONE_MINUTE = this.ofMinutes(1);
  static readonly FIVE_MINUTES = this.ofMinutes(5);
  static readonly TEN_MINUTES = this.ofMinutes(10);
  static readonly TWENTY_MINUTES = this.ofMinutes(20);
  static readonly THIRTY_MINUTES = this.ofMinutes(30);
  static readonly ONE_HOUR = this.ofHours(1);
  static readonly ONE_DAY = this.ofDays(1);

  /** JCache's form. The amount may be fractional or negative. */
  constructor(
    private readonly unit: TimeUnit,
    private readonly amount: number,
  ) {
    if (!Object.hasOwn(MILLIS, unit)) {
      throw new IllegalArgumentException(
        `The unit must be one of ${Object.keys(MILLIS).join(', ')}; got ${show(unit)}.`,
      );
    }
    if (typeof amount !== 'number' || Number.isNaN(amount)) {
      throw new IllegalArgumentException(`A duration's amount must be a number; got ${show(amount)}.`);
    }
  }

  static ofMillis(millis: number): Duration {
    return new Duration('MILLISECONDS', millis);
  }

  static ofSeconds(seconds: number): Duration {
    return new Duration('SECONDS', seconds);
  }

  static ofMinutes(minutes: number): Duration {
    return new Duration('MINUTES', minutes);
  }

  static ofHours(hours: number): Duration {
    return new Duration('HOURS', hours);
  }

  static ofDays(days: number): Duration {
    return new Duration('DAYS', days);
  }

  /** Rounded to a microsecond; `Infinity` for `INFINITE`. */
  toMillis(): number {
    return Math.round(this.amount * MILLIS[this.unit] * 1000) / 1000;
  }

  getTimeUnit(): TimeUnit {
    return this.unit;
  }

  /** In the duration's own unit. */
  getDurationAmount(): number {
    return this.amount;
  }

  isZero(): boolean {
    return this.amount === 0;
  }

  isNegative(): boolean {
    return this.amount < 0;
  }

  isEternal(): boolean {
    return this.amount === Infinity;
  }

  /** Whether the two are equally long, in whatever units. */
  equals(other: unknown): boolean {
    return other instanceof Duration && other.toMillis() === this.toMillis();
  }
}

brand({ Duration });
