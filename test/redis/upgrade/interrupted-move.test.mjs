import { expect } from 'chai';
import { range, watch } from '../../support/index.mjs';
import { eventually, sleep } from '../../support/redis.mjs';
import { clusteredXml, DEPLOYMENTS, describeUpgrade, startNew, startOld } from './fleet.mjs';
import { watchLayout } from './layout.mjs';
import { differences, KINDS, readStock, storeStock } from './stock.mjs';
import { Traffic } from './traffic.mjs';

/** Enough for the move to take far longer than it takes to notice that it has begun. */
const ITEMS = 40_000;

/** Stops the only process there is when it has moved some entries. Two `others` have yet to open the cache. */
async function interruptMove(deploy, interrupt) {
  const deployment = await deploy();
  const layout = await watchLayout(deployment);
  const open = (member) => member.open(clusteredXml(), deployment.connection);
  const [old, mover, ...others] = await Promise.all([startOld(), startNew(), startNew(), startNew()]);
  await storeStock(await open(old), ITEMS);
  const stock = await readStock(old, ITEMS);
  expect(stock).not.to.include(null);
  await old.shutDown();

  await open(mover);
  await eventually(async () => (await layout.countKeys()) > ITEMS / 10, 60_000);
  await interrupt(mover);
  expect(await layout.hasEntriesToMove()).to.equal(true);
  expect((await layout.newEntries()).flat().length).to.be.within(1, ITEMS - 1);
  return { layout, stock, mover, others: await Promise.all(others.map(open)) };
}

/** Changes items all over the stock, of which some have been moved and some not. Resolves to how it should now read. */
async function changeStock(member, stock) {
  const numbers = (remainder) => range(ITEMS).filter((n) => n % 101 === remainder);
  const [removed, replaced] = [numbers(0), numbers(1)];
  const isDated = (n) => KINDS[n % KINDS.length].tags?.includes('dated');
  const outcomes = await member.run(
    ({ cache }, removed, replaced) =>
      Promise.all([
        ...removed.map((n) => cache.remove(`item ${n}`)),
        ...replaced.map((n) => cache.replaceIf(`item ${n}`, { n }, 'replaced')),
      ]),
    removed,
    replaced,
  );
  expect(outcomes).not.to.include(false);
  await member.call('removeByTag', 'dated');
  const expected = stock.map((line, n) => (isDated(n) ? null : line));
  for (const n of removed) expected[n] = null;
  const now = await readStock(member, ITEMS);
  for (const n of replaced) {
    expect(now[n]).to.match(/^\["replaced",\[\]/);
    expected[n] = now[n];
  }
  expect(differences(now, expected)).to.eql([]);
  return expected;
}

describeUpgrade('a move to layout 2', () => {
  for (const title of ['one Redis', 'a Cluster']) {
    const deploy = DEPLOYMENTS[title];

    it(`is finished under traffic by another process when the mover is killed, on ${title}`, async () => {
      const { layout, stock, others } = await interruptMove(deploy, (mover) => mover.kill());
      const traffic = new Traffic();
      for (const [index, member] of others.entries()) await traffic.join(member, `new ${index}`);
      const expected = await changeStock(others[0], stock);
      await layout.untilMoved();
      await traffic.expectNoFault(others[1]);
      expect(differences(await readStock(others[1], ITEMS), expected)).to.eql([]);
      expect(await layout.hasEntriesToMove()).to.equal(false);
      const items = (await others[1].call('getKeys')).filter((key) => key.startsWith('item'));
      expect(items.length).to.equal(expected.filter(Boolean).length);
    });

    it(`answers a call that needs every entry once another process has finished it, on ${title}`, async () => {
      const { layout, others } = await interruptMove(deploy, (mover) => mover.kill());
      const sizes = others.map((member) => watch(member.call('getSize')));
      await layout.untilMoved();
      await eventually(() => expect(sizes).to.eql(others.map(() => ({ state: 'resolved', value: ITEMS }))));
    });

    it(`brings nothing back when a frozen mover wakes after another has finished, on ${title}`, async () => {
      const { layout, stock, mover, others } = await interruptMove(deploy, (mover) => mover.pause());
      await layout.untilMoved();
      expect(differences(await readStock(others[1], ITEMS), stock)).to.eql([]);
      await others[0].call(
        'removeAll',
        range(ITEMS).map((n) => `item ${n}`),
      );
      mover.resume();
      await mover.call('put', 'awake', true);
      await sleep(1000);
      expect(differences(await readStock(mover, ITEMS), Array(ITEMS).fill(null))).to.eql([]);
      expect([await others[1].call('getKeys'), await layout.isMoved()]).to.eql([['awake'], true]);
    });

    it(`brings nothing back that removeAll removed half-way, on ${title}`, async () => {
      const { layout, others } = await interruptMove(deploy, (mover) => mover.kill());
      const nothing = Array(ITEMS).fill(null);
      await others[0].call('removeAll');
      await others[0].call('put', 'later', true);
      expect(differences(await readStock(others[1], ITEMS), nothing)).to.eql([]);
      await layout.untilMoved();
      expect(differences(await readStock(others[1], ITEMS), nothing)).to.eql([]);
      expect(await others[1].call('getKeys')).to.eql(['later']);
    });
  }
});
