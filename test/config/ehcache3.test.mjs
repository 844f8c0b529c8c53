import { expect } from 'chai';
import { ConfigurationFactory } from 'ehcache-ts';
import { errorOf, recordingLogger, scratchDirectory, startManager } from '../support/index.mjs';

const config = (body) =>
  `<config xmlns="http://www.ehcache.org/v3" xmlns:j="http://www.ehcache.org/v3/jsr107">${body}</config>`;

function parse(xml, options) {
  const logger = recordingLogger();
  const caches = ConfigurationFactory.parseConfiguration(xml, { logger, ...options }).getCacheConfigurations();
  return { cache: caches.get('c'), warnings: logger.warnings };
}
const cacheWith = (body, options) => parse(config(`<cache alias="c">${body}</cache>`), options).cache;

describe('an Ehcache 3 file', () => {
  it('gives lifetimes in every unit, and is eternal without one', () => {
    const ttl = (unit) =>
      cacheWith(`<expiry><ttl ${unit && `unit="${unit}"`}> 3 </ttl></expiry><heap>1</heap>`).getTimeToLiveSeconds();
    expect(['', 'millis', 'Minutes', 'hours', 'days'].map(ttl)).to.eql([3, 0.003, 180, 10_800, 259_200]);
    expect(
      cacheWith('<expiry><tti>${t}</tti></expiry><heap>1</heap>', { properties: { t: 7 } }).getTimeToIdleSeconds(),
    ).to.equal(7);
    expect(cacheWith('<expiry><ttl>0</ttl></expiry><heap>1</heap>').getTimeToLiveSeconds()).to.be.within(1e-9, 1e-3);
    expect(['<expiry><none/></expiry>', ''].map((expiry) => cacheWith(`${expiry}<heap>1</heap>`).isEternal())).to.eql([
      true,
      true,
    ]);
  });

  it('gives tiers that work, under any prefix', () => {
    const xml = `<e:config xmlns:e="http://www.ehcache.org/v3"><e:persistence directory="${scratchDirectory()}"/>
      <e:cache alias="c"><e:resources>
        <e:heap unit="kB">64</e:heap><e:offheap unit="MB">1</e:offheap><e:disk unit="GB" persistent="true">2</e:disk>
      </e:resources></e:cache></e:config>`;
    const { cache, warnings } = parse(xml);
    expect([
      cache.getMaxBytesLocalHeap(),
      cache.getMaxBytesLocalOffHeap(),
      cache.getMaxBytesLocalDisk(),
      warnings,
    ]).to.eql([2 ** 16, 2 ** 20, 2 ** 31, []]);
    const first = startManager(xml);
    first.requireCache('c').put('k', 1);
    first.shutdown();
    expect(startManager(xml).requireCache('c').getValue('k')).to.equal(1);
    expect(cacheWith('<resources><offheap unit="MB">1</offheap></resources>').getMaxEntriesLocalHeap()).to.equal(1);
  });

  it('takes from a template what a cache leaves open, and its listeners with their events', () => {
    const listener = (name, event) =>
      `<listeners><listener><class>${name}</class><event-firing-mode>ASYNCHRONOUS</event-firing-mode><events-to-fire-on>${event}</events-to-fire-on></listener></listeners>`;
    const heard = [];
    const factory = (name) => () => ({
      notifyElementPut: () => heard.push(`${name} put`),
      notifyElementRemoved: () => heard.push(`${name} removed`),
    });
    const cache = startManager(
      config(`<cache alias="c" uses-template="t">${listener('B', 'REMOVED')}<heap>2</heap></cache>
        <cache-template name="t"><expiry><ttl>9</ttl></expiry>${listener('A', 'CREATED')}<resources><heap>5</heap><offheap unit="MB">1</offheap></resources></cache-template>`),
      { factories: { A: factory('A'), B: factory('B') } },
    ).requireCache('c');
    cache.put('k', 1);
    cache.remove('k');
    const settings = cache.getCacheConfiguration();
    expect([
      settings.getTimeToLiveSeconds(),
      settings.getMaxEntriesLocalHeap(),
      settings.isOverflowToOffHeap(),
      heard,
    ]).to.eql([9, 2, false, ['A put', 'B removed']]);
  });

  it('makes caches by name from the jsr107 defaults', () => {
    const manager = startManager(
      config(`<service><j:defaults default-template="plain" enable-statistics="true"><j:cache name="special" template="copied"/></j:defaults></service>
        <cache-template name="plain"><heap>3</heap></cache-template>
        <cache-template name="copied"><value-type copier="org.ehcache.impl.copy.SerializingCopier">T</value-type><heap>4</heap></cache-template>`),
    );
    expect(manager.getCacheNames()).to.eql([]);
    const made = ['any', 'special'].map((name) => manager.addCacheIfAbsent(name).getCacheConfiguration());
    expect(made.map((each) => [each.getMaxEntriesLocalHeap(), each.isCopyOnRead()])).to.eql([
      [3, false],
      [4, true],
    ]);
  });

  it('reads what else its schema allows', () => {
    const disk = cacheWith(
      '<resources><offheap>2048</offheap><disk persistent="1"><![CDATA[4096]]></disk></resources>',
    );
    expect([disk.getMaxBytesLocalOffHeap(), disk.getMaxBytesLocalDisk(), disk.isDiskPersistent()]).to.eql([
      2048,
      4096,
      true,
    ]);
    const manager = startManager(
      config(`<service><j:defaults><j:cache name="c" template="t"/></j:defaults></service>
        <cache-template name="t"><expiry><ttl>5</ttl></expiry></cache-template>`),
    );
    expect(manager.addCacheIfAbsent('c').getCacheConfiguration().getMaxEntriesLocalHeap()).to.equal(0);
  });

  it('gives a heap, and a warning, for tiers that are shared or elsewhere', () => {
    const sized = (tier) =>
      parse(
        config(
          `<shared-resources><heap>7</heap></shared-resources><cache alias="c"><resources>${tier}</resources></cache>`,
        ),
      );
    const [shared, remote] = ['<sharedHeap/>', '<j:clustered-dedicated unit="MB">8</j:clustered-dedicated>'].map(sized);
    expect([shared, remote].map(({ cache }) => cache.getMaxEntriesLocalHeap())).to.eql([7, 10_000]);
    expect(shared.warnings.join()).to.include('gets its whole size');
    expect(remote.warnings.join()).to.include('holds 10000 entries');
  });

  it('calls onEvent, once for each event that the cache or its template names', () => {
    const listeners = (...events) =>
      `<listeners><listener><class>L</class>${events.map((each) => `<events-to-fire-on>${each}</events-to-fire-on>`).join('')}</listener></listeners>`;
    const heard = [];
    const L = { onEvent: (e) => heard.push(`${e.getType()} ${e.getKey()} ${e.getOldValue()}>${e.getNewValue()}`) };
    const cache = startManager(
      config(`<cache alias="c" uses-template="t">${listeners('UPDATED', 'REMOVED')}<heap>1</heap></cache>
        <cache-template name="t">${listeners('CREATED', 'UPDATED')}</cache-template>`),
      { factories: { L } },
    ).requireCache('c');
    for (const value of [1, 2]) cache.put('k', value);
    cache.removeAll(['k', 'absent']);
    expect(heard).to.eql(['CREATED k null>1', 'UPDATED k 1>2', 'REMOVED k 2>null']);
  });

  it('may name a cache "default"', () => {
    expect(startManager(config('<cache alias="default"><heap>1</heap></cache>')).getCacheNames()).to.eql(['default']);
  });

  it('warns of what it cannot do', () => {
    const { warnings } = parse(
      config('<cache alias="c"><resilience>R</resilience><heap>1</heap><j:mbeans/><j:other/></cache>'),
    );
    expect(warnings.map((warning) => /<[\w-]+>/.exec(warning)[0])).to.eql(['<resilience>', '<other>']);
  });

  it('is refused with all its faults, and their lines', () => {
    const lines = [
      ['<cache alias="a" uses-template="tamplate"><heap>1</heap></cache>', 'Did you mean "template"'],
      ['<cache alias="b"><expiry><ttl unit="minute">1</ttl></expiry><heap>1</heap></cache>', 'Did you mean "minutes"'],
      ['<cache alias="c"><heap>-1</heap></cache>', 'whole number'],
      ['<cache alias="d"><heap>0</heap></cache>', 'more than 0'],
      ['<cache alias="e"><heap>${unset}</heap></cache>', 'not set'],
      ['<cache alias="f"><expiri/><heap>1</heap></cache>', 'Did you mean "expiry"'],
      ['<cache alias="g"><heap units="MB">1</heap></cache>', 'Did you mean "unit"'],
      ['<cache alias="h"/>', 'no size'],
      ['<cache alias="a"><heap>1</heap></cache>', 'duplicate name'],
      ['<cache><heap>1</heap></cache>', 'needs an alias'],
      ['<cache alias="i"><expiry><class/></expiry><heap>1</heap></cache>', '<expiry> needs a <class>'],
      ['<cache alias="j"><expiry>60</expiry><heap>1</heap></cache>', 'cannot hold the text "60"'],
      ['<cache alias="k"><expiry unit="days"><ttl>1</ttl></expiry><heap>1</heap></cache>', 'no attribute "unit"'],
      ['<cache alias="l"><resources><offheap persistent="true">1</offheap></resources></cache>', '"persistent"'],
      ['<cache-template name="m" uses-template="template"/>', 'no attribute "uses-template"'],
      ['<service><j:defaults default-templat="template"/></service>', 'Did you mean "default-template"'],
    ];
    const { faults } = errorOf(() =>
      parse(config(`${lines.map(([xml]) => xml).join('\n')}<cache-template name="template"/>`)),
    );
    const found = faults.toSorted((a, b) => a.line - b.line);
    expect(found.map(({ line }) => line)).to.eql(lines.map((_, index) => index + 1));
    found.forEach(({ message }, index) => expect(message).to.include(lines[index][1]));
  });
});
