import { expect } from 'chai';
import { rejectionOf } from '../../support/index.mjs';
import { eventually, sleep } from '../../support/redis.mjs';
import { clusteredXml, DEPLOYMENTS, describeUpgrade, startNew, startOld } from './fleet.mjs';
import { watchLayout } from './layout.mjs';
import { differences, KINDS, readStock, storeStock } from './stock.mjs';
import { Traffic } from './traffic.mjs';

const ITEMS = 5000;
/** Longer than new processes wait for an old one that has gone. */
const SIDE_BY_SIDE_MILLIS = 8000;

const callNear = (member, ...args) =>
  member.run(({ manager }, method, ...rest) => manager.getAsyncCache('near')[method](...rest), ...args);

async function expectNearCopyToFollow(reader, writer, value) {
  await callNear(writer, 'put', 'banner', value);
  await eventually(async () => expect(await callNear(reader, 'getValue', 'banner')).to.equal(value));
  await eventually(async () => {
    await callNear(reader, 'getValue', 'banner');
    return callNear(reader, 'isElementInMemory', 'banner');
  });
}

/** Resolves once the lock is held, to a function that frees it and says whether it was ever lost. */
async function holdLock(member, key) {
  await member.run(
    ({ cache, kept }, key) =>
      new Promise((taken, failed) => {
        const hold = ({ signal }) => new Promise((free) => taken(void (kept.free = () => free(signal.aborted))));
        kept.holding = cache.withWriteLock(key, hold);
        kept.holding.catch(failed);
      }),
    key,
  );
  return () => member.run(({ kept }) => (kept.free(), kept.holding));
}

/** Resolves once the loader runs, to a function that has it return a value, and resolves to what its caller got. */
async function beginLoad(member, key) {
  await member.run(
    ({ cache, kept }, key) =>
      new Promise((began, failed) => {
        const load = (kept[key] = {});
        load.result = cache.getOrLoad(key, () => new Promise((finish) => began(void (load.finish = finish))));
        load.result.catch(failed);
      }),
    key,
  );
  return (value) => member.run(({ kept }, key, value) => (kept[key].finish(value), kept[key].result), key, value);
}

describeUpgrade('a rolling deploy from layout 1', () => {
  for (const [title, deploy] of Object.entries(DEPLOYMENTS)) {
    it(`ends in layout 2 with no wrong read and no lost entry, on ${title}`, async () => {
      const deployment = await deploy();
      const [layout, nearLayout] = [await watchLayout(deployment), await watchLayout(deployment, 'near')];
      const open = (member, xml = clusteredXml()) => member.open(xml, deployment.connection);
      const [stopped, killed, straggler] = await Promise.all([startOld(), startOld(), startOld()]);
      const [first, second, latecomer] = await Promise.all([startNew(), startNew(), startNew()]);
      const traffic = new Traffic();

      await storeStock(await open(stopped), ITEMS);
      const stock = await readStock(await open(killed), ITEMS);
      expect(stock).not.to.include(null);
      await traffic.join(stopped, 'old 1');
      await traffic.join(killed, 'old 2');
      await traffic.join(await open(first), 'new 1');
      await traffic.join(await open(second), 'new 2');

      // Side by side.
      expect(differences(await readStock(first, ITEMS), stock)).to.eql([]);
      await expectNearCopyToFollow(stopped, first, 'from a new process');
      await expectNearCopyToFollow(second, stopped, 'from an old process');
      const freeLock = await holdLock(first, 'held');
      expect(await killed.call('tryWriteLockOnKey', 'held')).to.equal(false);
      await sleep(SIDE_BY_SIDE_MILLIS);
      expect([await layout.isInLayout1(), (await layout.newEntries()).flat()]).to.eql([true, []]);
      const [finishLoad, finishOvertakenLoad] = [await beginLoad(first, 'slow'), await beginLoad(first, 'overtaken')];

      // The old processes leave, and the cache moves.
      for (const member of [stopped, killed]) await traffic.leave(member);
      await Promise.all([stopped.shutDown(), killed.kill()]);
      const takers = [];
      const tryLockUntil = (members, isDone) =>
        eventually(async () => {
          for (const member of members) if (await member.call('tryWriteLockOnKey', 'held')) takers.push(member);
          return isDone();
        }, 60_000);
      await tryLockUntil([second], layout.isFenced);
      await traffic.join(await open(latecomer), 'new 3');
      expect(differences(await readStock(latecomer, ITEMS), stock)).to.eql([]);
      await tryLockUntil([second, latecomer], layout.isMoved);
      await nearLayout.untilMoved();
      await sleep(1000);

      // What began before the move ends after it.
      expect([takers.length, await second.call('tryWriteLockOnKey', 'held')]).to.eql([0, false]);
      expect([await freeLock(), await second.call('tryWriteLockOnKey', 'held', 10_000)]).to.eql([false, true]);
      await second.call('remove', 'overtaken');
      expect([await finishLoad('loaded'), await finishOvertakenLoad('stale')]).to.eql(['loaded', 'stale']);
      expect(await second.call('getValue', 'overtaken')).to.equal(undefined);
      expect(await callNear(latecomer, 'getValue', 'banner')).to.equal('from an old process');
      await expectNearCopyToFollow(second, latecomer, 'after the move');
      await traffic.expectNoFault(latecomer);

      // An old process that starts now neither serves nor writes.
      await open(straggler, clusteredXml(1000));
      await rejectionOf(straggler.call('getValue', 'item 0'));
      await rejectionOf(straggler.call('put', 'item 0', 'from the straggler'));
      await rejectionOf(straggler.call('putIfAbsent', 'new key', 'from the straggler'));
      await rejectionOf(straggler.call('remove', 'item 1'));
      await straggler.call('removeAll').catch(() => {});
      await rejectionOf(straggler.call('put', 'item 0', 'from the straggler'));
      expect([await layout.isMoved(), await layout.hasEntriesToMove()]).to.eql([true, false]);

      // The entries have their values, lifetimes and tags, in keys of their own on every node.
      expect(differences(await readStock(second, ITEMS), stock)).to.eql([]);
      const itemsOnEachNode = (await layout.newEntries('"item *')).map(({ length }) => length);
      expect(itemsOnEachNode).not.to.include(0);
      expect(itemsOnEachNode.reduce((a, b) => a + b)).to.equal(ITEMS);
      expect(await layout.millisLeft('"item 2"')).to.be.within(1, 600_000);
      expect(await layout.millisLeft('"item 3"')).to.equal(-1);
      const isOnSale = (n) => KINDS[n % KINDS.length].tags?.includes('sale');
      expect(await first.call('removeByTag', 'sale')).to.equal(stock.filter((_, n) => isOnSale(n)).length);
      const left = stock.map((line, n) => (isOnSale(n) ? null : line));
      expect(differences(await readStock(latecomer, ITEMS), left)).to.eql([]);
    });
  }
});
