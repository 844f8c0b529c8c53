import { expect } from 'chai';
import { LargeMap } from '#internals';
import { randomIntegers } from '../support/index.mjs';

describe('LargeMap', () => {
  it('behaves like one Map when it is spread over several', () => {
    const [map, model, random] = [new LargeMap(3), new Map(), randomIntegers(1)];
    for (let step = 0; step < 2000; step++) {
      const key = random(20);
      expect([map.get(key), map.size]).to.eql([model.get(key), model.size]);
      if (model.delete(key)) map.delete(key);
      else map.add(key, model.set(key, step).get(key));
    }
    expect(map.keys()).to.have.members([...model.keys()]);
  });
});
