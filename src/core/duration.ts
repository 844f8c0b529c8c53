import { show } from './arguments';
import { brand } from './copies';
import { IllegalArgumentException } from './errors';

const MILLIS = { MILLISECONDS: 1, SECONDS: 1000, MINUTES: 60_000, HOURS: 3_600_000, DAYS: 86_400_000 };

/**
 * The name of a unit of a `Duration`.
 * @useDeclaredType
 */
export type TimeUnit = keyof typeof MILLIS;

/** The units of a `Duration`. Each is its own name: `TimeUnit.SECONDS` is `'SECONDS'`. */
export const TimeUnit = Object.freeze({
  /** A thousandth of a second. */
  MILLISECONDS: 'MILLISECONDS',
  /** 1,000 milliseconds. */
  SECONDS: 'SECONDS',
  /** 60 seconds. */
  MINUTES: 'MINUTES',
  /** 60 minutes. */
  HOURS: 'HOURS',
  /** 24 hours, whatever the calendar says. */
  DAYS: 'DAYS',
} satisfies { [Unit in TimeUnit]: Unit });

/** A length of time, as an expiry policy gives it. Here zero means "at once", and not "no limit". */
export class Duration {
  /** The entry expires at once. */
  static readonly ZERO = new Duration('SECONDS', 0);
  /** The entry never expires. */
  static readonly INFINITE = new Duration('SECONDS', Infinity);
  /** JCache's name for `INFINITE`. */
  static readonly ETERNAL = this.INFINITE;
  /** The same as `Duration.ofMinutes(1)`. */
  static readonly ONE_MINUTE = this.ofMinutes(1);
  /** The same as `Duration.ofMinutes(5)`. */
  static readonly FIVE_MINUTES = this.ofMinutes(5);
  /** The same as `Duration.ofMinutes(10)`. */
  static readonly TEN_MINUTES = this.ofMinutes(10);
  /** The same as `Duration.ofMinutes(20)`. */
  static readonly TWENTY_MINUTES = this.ofMinutes(20);
  /** The same as `Duration.ofMinutes(30)`. */
  static readonly THIRTY_MINUTES = this.ofMinutes(30);
  /** The same as `Duration.ofHours(1)`. */
  static readonly ONE_HOUR = this.ofHours(1);
  /** The same as `Duration.ofDays(1)`. */
  static readonly ONE_DAY = this.ofDays(1);

  /** Makes a duration in JCache's way, with the unit first. The amount may be fractional or negative. */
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

  /** A duration of so many milliseconds. */
  static ofMillis(millis: number): Duration {
    return new Duration('MILLISECONDS', millis);
  }

  /** A duration of so many seconds, which may be fractional. */
  static ofSeconds(seconds: number): Duration {
    return new Duration('SECONDS', seconds);
  }

  /** A duration of so many minutes, which may be fractional. */
  static ofMinutes(minutes: number): Duration {
    return new Duration('MINUTES', minutes);
  }

  /** A duration of so many hours, which may be fractional. */
  static ofHours(hours: number): Duration {
    return new Duration('HOURS', hours);
  }

  /** A duration of so many days of 24 hours. */
  static ofDays(days: number): Duration {
    return new Duration('DAYS', days);
  }

  /** The length in milliseconds, rounded to a microsecond. It is `Infinity` for `INFINITE`. */
  toMillis(): number {
    return Math.round(this.amount * MILLIS[this.unit] * 1000) / 1000;
  }

  /** The unit that the duration was made with. */
  getTimeUnit(): TimeUnit {
    return this.unit;
  }

  /** The length in the unit that `getTimeUnit()` gives. */
  getDurationAmount(): number {
    return this.amount;
  }

  /** Whether the length is 0, which expires an entry at once. */
  isZero(): boolean {
    return this.amount === 0;
  }

  /** Whether the length is below 0, which expires an entry at once. */
  isNegative(): boolean {
    return this.amount < 0;
  }

  /** Whether the length is infinite, so that an entry never expires. */
  isEternal(): boolean {
    return this.amount === Infinity;
  }

  /** Whether the two are equally long, in whatever units. */
  equals(other: unknown): boolean {
    return other instanceof Duration && other.toMillis() === this.toMillis();
  }
}

brand({ Duration });
