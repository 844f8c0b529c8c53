import { expect } from 'chai';
import { Element, IllegalArgumentException } from 'ehcache-ts';
import { fakeTimers, openCache, START } from '../support/index.mjs';

describe('an Element', () => {
  it('gives its key by the Java name too', () => {
    expect(new Element(['a', 1], 'v').getObjectKey()).to.eql(['a', 1]);
  });

  it("takes the cache's lifetime when it stops being eternal, and otherwise keeps its own", () => {
    const { cache, clock } = openCache('timeToLiveSeconds="10"');
    const [eternal, own] = [new Element('was eternal', 1), new Element('own', 2)];
    eternal.setEternal(true);
    own.setTimeToLive(20);
    for (const element of [eternal, own]) {
      element.setEternal(false);
      cache.put(element);
    }
    clock.advance(15);
    expect(cache.getKeysWithExpiryCheck()).to.eql(['own']);
  });

  it("takes its lifetimes in Ehcache's positions, where they win over eternal", () => {
    const lifetimesOf = (...args) => {
      const element = new Element('k', 'v', ...args);
      return [element.isLifespanSet(), element.isEternal(), element.getTimeToIdle(), element.getTimeToLive()];
    };
    for (const args of [[], [undefined], [false], [7], [null, null, null], [false, null, null]]) {
      expect(lifetimesOf(...args), String(args)).to.eql([false, false, 0, 0]);
    }
    for (const args of [[true], [0, 0], [true, null, null], [false, 0, 0]]) {
      expect(lifetimesOf(...args), String(args)).to.eql([true, true, 0, 0]);
    }
    for (const args of [
      [3, 9],
      [true, 3, 9],
      [null, 3, 9],
      [1, 2, 3, 4, false, 9, 3, 5],
    ]) {
      expect(lifetimesOf(...args), String(args)).to.eql([true, false, 3, 9]);
    }
    expect(lifetimesOf(true, null, 9)).to.eql([true, false, 0, 9]);
    expect(lifetimesOf(1, 2, 3, 4, true, 9, 3, 5)).to.eql([false, false, 0, 0]);
  });

  it('has no past unless it is given one', () => {
    fakeTimers();
    const pastOf = (...args) => {
      const element = new Element('k', 'v', ...args);
      const times = [element.getCreationTime(), element.getLastAccessTime(), element.getLastUpdateTime()];
      return [element.getVersion(), ...times, element.getHitCount(), element.getLatestOfCreationAndUpdateTime()];
    };
    expect(pastOf()).to.eql([1, START, 0, 0, 0, START]);
    expect(pastOf(7)).to.eql([7, START, 0, 0, 0, START]);
    for (const args of [
      [7, 10, 20, 30, 4],
      [7, 10, 20, 15, 30, 4],
      [7, 10, 20, 4, true, 0, 0, 30],
    ]) {
      expect(pastOf(...args)).to.eql([7, 10, 20, 30, 4, 30]);
    }
  });

  it('names the argument that it cannot take', () => {
    const refused = [
      [[1.5], 'A version must be a whole number'],
      [[2 ** 53], 'A version must be a whole number'],
      [['3'], 'Options must be an object'],
      [[3, -1], 'timeToLiveSeconds'],
      [[true, 3], 'timeToIdleSeconds'],
      [['yes', 1, 1], 'eternal'],
      [[1, 2, NaN, 4, 5], 'lastAccessTime'],
      [[1, 2, 3, 4], 'an Element takes options; a version'],
    ];
    for (const [args, message] of refused) {
      expect(() => new Element('k', 'v', ...args)).to.throw(IllegalArgumentException, message);
    }
    expect(() => new Element('k', 'v').setVersion('2')).to.throw(IllegalArgumentException, 'version');
    expect(() => new Element('k', 'v').isExpired({})).to.throw(IllegalArgumentException, 'A configuration');
  });

  it('expires by the system clock until a cache has had it, and by a configuration if it has no lifetimes', () => {
    const timers = fakeTimers();
    const { configuration } = openCache('timeToLiveSeconds="5"');
    const elements = [new Element('idles', 1, 2, 0), new Element('open', 1), new Element('eternal', 1, true)];
    timers.tick(2000);
    expect(elements.map((each) => each.isExpired())).to.eql([false, false, false]);
    timers.tick(4000);
    expect(elements.map((each) => each.isExpired())).to.eql([true, false, false]);
    expect(elements.map((each) => each.isExpired(configuration))).to.eql([true, true, false]);
    expect(elements[1].getTimeToLive()).to.equal(5);
  });
});
