import { expect } from 'chai';
import { rejectionOf } from '../../support/index.mjs';
import { sleep } from '../../support/redis.mjs';
import { clusteredXml, DEPLOYMENTS, describeUpgrade, startNew, startOld } from './fleet.mjs';
import { watchLayout } from './layout.mjs';
import { differences, readStock, storeStock } from './stock.mjs';

const ITEMS = 500;

/** Starts a process after the last old one has gone. It must find what that stored, before the move and after it. */
async function upgrade(deployment, layout, old) {
  const stock = await readStock(old, ITEMS);
  expect([stock.includes(null), await layout.isInLayout1()]).to.eql([false, true]);
  await old.shutDown();
  const member = await (await startNew()).open(clusteredXml(), deployment.connection);
  expect(differences(await readStock(member, ITEMS), stock)).to.eql([]);
  await layout.untilMoved();
  expect(differences(await readStock(member, ITEMS), stock)).to.eql([]);
  expect((await layout.newEntries('"item *')).flat().length).to.equal(ITEMS);
  return member;
}

describeUpgrade('a fleet that is stopped for a deploy', () => {
  for (const title of ['one Redis', 'a Cluster', 'one Redis, through a client with a keyPrefix']) {
    it(`upgrades, rolls back once its keys are deleted, and upgrades again, on ${title}`, async () => {
      const deployment = await DEPLOYMENTS[title]();
      const layout = await watchLayout(deployment);
      const openOld = async () => (await startOld()).open(clusteredXml(), deployment.connection);

      const original = await openOld();
      await storeStock(original, ITEMS);
      const upgraded = await upgrade(deployment, layout, original);
      await upgraded.call('put', 'only in layout 2', true);
      await upgraded.shutDown();

      await layout.deleteKeys('ehcache:*');
      if (deployment.connection.keyPrefix) await layout.deleteKeys(`${deployment.connection.keyPrefix}ehcache:*`);
      const rolledBack = await openOld();
      expect(await rolledBack.call('getKeys')).to.eql([]);
      await storeStock(rolledBack, ITEMS);
      await rolledBack.call('put', 'item 0', 'changed after the roll-back');

      const upgradedAgain = await upgrade(deployment, layout, rolledBack);
      expect(await upgradedAgain.call('getValue', 'only in layout 2')).to.equal(undefined);
    });
  }

  it('keeps keys and values of every kind, and lets lifetimes run on through the move', async () => {
    const deployment = await DEPLOYMENTS['one Redis']();
    const layout = await watchLayout(deployment);
    const entries = [
      [1, 'a number'],
      ['1', Buffer.from([0, 255, 10, 13])],
      [['a', 1], new Map([[new Date(0), 2n]])],
      ['{brace} é \n \u{1F600}', null],
      ['', 'x'.repeat(1_000_000)],
    ];
    const old = await (await startOld()).open(clusteredXml(), deployment.connection);
    await old.call('putAll', entries);
    await old.call('put', 'brief', true, { timeToLiveSeconds: 2 });
    await old.call('put', 'idle', true, { timeToIdleSeconds: 900 });
    await storeStock(old, ITEMS);

    const member = await upgrade(deployment, layout, old);
    for (const [key, value] of entries) expect(await member.call('getValue', key)).to.eql(value);
    expect(await layout.millisLeft('"idle"')).to.be.within(1, 900_000);
    const idleSeconds = await member.run(async ({ cache }) => (await cache.get('idle')).getTimeToIdle());
    expect([idleSeconds, await member.call('getValue', 'brief')]).to.eql([900, undefined]);
  });

  it('stays in layout 1 for an old process that is running and has stored nothing', async () => {
    const deployment = await DEPLOYMENTS['one Redis']();
    const layout = await watchLayout(deployment);
    const old = await (await startOld()).open(clusteredXml(), deployment.connection);
    const member = await (await startNew()).open(clusteredXml(), deployment.connection);
    await member.call('put', 'from new', 1);
    await sleep(8000);
    await old.call('put', 'from old', 2);
    expect([await old.call('getValue', 'from new'), await member.call('getValue', 'from old')]).to.eql([1, 2]);
    expect(await layout.isInLayout1()).to.equal(true);
  });

  it('does not let an old process keep a cache of its own beside one that began in layout 2', async () => {
    const deployment = await DEPLOYMENTS['one Redis']();
    const member = await (await startNew()).open(clusteredXml(), deployment.connection);
    await member.call('put', 'k', 'from new');
    const old = await (await startOld()).open(clusteredXml(1000), deployment.connection);
    await rejectionOf(old.call('getValue', 'k'));
    await rejectionOf(old.call('put', 'k', 'from old'));
    expect(await member.call('getValue', 'k')).to.equal('from new');
  });
});
