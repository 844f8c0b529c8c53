import { expect } from 'chai';
import { Duration, TimeUnit } from 'ehcache-ts';

describe('a Duration', () => {
  it('keeps the unit and the amount that it was given', () => {
    const duration = new Duration(TimeUnit.MINUTES, 1.5);
    expect([duration.getTimeUnit(), duration.getDurationAmount(), duration.toMillis()]).to.eql([
      'MINUTES',
      1.5,
      90_000,
    ]);
  });

  it('tells whether it is zero or negative', () => {
    const durations = [Duration.ofDays(-1), Duration.ZERO, Duration.ofMillis(0.5), Duration.INFINITE];
    expect(durations.map((each) => each.isZero())).to.eql([false, true, false, false]);
    expect(durations.map((each) => each.isNegative())).to.eql([true, false, false, false]);
  });
});
