import { expect } from 'chai';
import { CacheException, UpdatingSelfPopulatingCache } from 'ehcache-ts';
import { deferred, openCache, range, recordEvents, rejectionOf, settle } from '../support/index.mjs';

function open(updateEntryValue, attributes) {
  const opened = openCache(attributes);
  const factory = { createEntry: () => ({ count: 0 }), updateEntryValue };
  return { ...opened, updating: new UpdatingSelfPopulatingCache(opened.cache, factory) };
}

describe('UpdatingSelfPopulatingCache', () => {
  for (const attributes of ['', 'copyOnRead="true" copyOnWrite="true"']) {
    it(`updates at every hit, one at a time ${attributes}`, async () => {
      const { updating, cache } = open(async (_, value) => {
        const { count } = value;
        await settle();
        value.count = count + 1;
      }, attributes);
      expect(await updating.getValue('k')).to.eql({ count: 0 });
      const events = recordEvents(cache);
      await Promise.all(range(5).map(() => updating.get('k')));
      expect([cache.getValue('k'), events]).to.eql([{ count: 5 }, []]);
    });
  }

  it('does not start the lifetime again', async () => {
    const { updating, clock } = open((_, value) => value.count++, 'timeToLiveSeconds="10"');
    const counts = [];
    for (let reads = 0; reads < 4; reads++, clock.advance(4)) counts.push((await updating.getValue('k')).count);
    expect(counts).to.eql([0, 1, 2, 0]);
  });

  it('does not undo a removal', async () => {
    const update = deferred();
    const { updating, cache } = open(() => update.promise);
    await updating.get('k');
    const reading = updating.get('k');
    await settle();
    cache.remove('k');
    update.resolve();
    await reading;
    expect(cache.getSize()).to.equal(0);
  });

  it('only logs a failed update, and refuses to refresh', async () => {
    const { updating, logger } = open(() => JSON.parse('{'));
    await updating.get('k');
    expect([await updating.getValue('k'), logger.errors.length]).to.eql([{ count: 0 }, 1]);
    expect(await rejectionOf(updating.refresh())).to.be.instanceOf(CacheException);
  });
});
