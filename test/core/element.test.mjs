import { expect } from 'chai';
import { Element } from 'ehcache-ts';
import { openCache } from '../support/index.mjs';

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
});
