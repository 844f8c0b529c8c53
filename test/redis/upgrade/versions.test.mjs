// The old release knows no versions of elements, and must pass over them wherever it meets one.
import { join } from 'node:path';
import { expect } from 'chai';
import { scratchDirectory } from '../../support/index.mjs';
import { eventually } from '../../support/redis.mjs';
import { clusteredXml, DEPLOYMENTS, describeUpgrade, startNew, startOld } from './fleet.mjs';

const REPLICATED = `<ehcache name="shop"><cache name="c" maxEntriesLocalHeap="0">
  <cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>
</cache></ehcache>`;

const putVersioned = (member) => member.run(({ ehcache, cache }) => cache.put(new ehcache.Element('new', 'n', -77)));
const versionOf = (member, key) => member.run(async ({ cache }, key) => (await cache.get(key))?.getVersion(), key);

describeUpgrade('elements with a version, beside the old release', () => {
  for (const [kind, xml] of Object.entries({ replicated: REPLICATED, clustered: clusteredXml() })) {
    it(`are shared through a ${kind} cache`, async () => {
      const { connection } = await DEPLOYMENTS['one Redis']();
      const [old, writer, reader] = await Promise.all([startOld(), startNew(), startNew()]);
      for (const member of [old, writer, reader]) await member.open(xml, connection);
      await Promise.all([putVersioned(writer), old.call('put', 'old', 'o')]);
      await eventually(async () => {
        const versions = [await versionOf(reader, 'new'), await versionOf(reader, 'old')];
        expect([await old.call('getValue', 'new'), versions]).to.eql(['n', [-77, 1]]);
      });
      expect(old.warnings).to.eql([]);
    });
  }

  it('are in files that both releases open whole', async () => {
    const [{ connection }, directory] = [await DEPLOYMENTS['one Redis'](), scratchDirectory()];
    const xml = `<ehcache name="shop"><diskStore path="${directory}"/>
      <cache name="c" maxEntriesLocalHeap="10"><persistence strategy="localRestartable"/></cache></ehcache>`;
    const [first, old, last] = await Promise.all([startNew(), startOld(), startNew()]);
    await putVersioned(await first.open(xml, connection));
    await first.call('saveSnapshot', join(directory, 'snapshot'));
    await first.shutDown();

    await old.open(xml, connection);
    await old.call('put', 'old', 'o');
    expect(await old.call('getValue', 'new')).to.equal('n');
    await old.shutDown();

    await last.open(xml, connection);
    expect([await versionOf(last, 'new'), await versionOf(last, 'old')]).to.eql([-77, 1]);
    const other = await (await startOld()).open(xml.replace(/<persistence.*?>/, ''), connection);
    expect(await other.call('loadSnapshot', join(directory, 'snapshot'))).to.equal(1);
    expect([old.warnings, last.warnings]).to.eql([[], []]);
  });
});
