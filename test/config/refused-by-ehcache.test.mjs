import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { expect } from 'chai';
import { CacheConfiguration, ConfigurationFactory } from 'ehcache-ts';
import { recordingLogger, scratchDirectory, startManager } from '../support/index.mjs';

function parse(xml) {
  const logger = recordingLogger();
  const caches = ConfigurationFactory.parseConfiguration(xml, { logger }).getCacheConfigurations();
  return { cache: caches.get('c'), warnings: logger.warnings };
}
const sized = (attributes) => `<ehcache><cache name="c" ${attributes}/></ehcache>`;
const holding = (children, attributes = '') =>
  `<ehcache><cache name="c" maxEntriesLocalHeap="1" ${attributes}>${children}</cache></ehcache>`;
const ehcache3 = (body) => `<config><cache alias="c">${body}</cache></config>`;
const mostOfHeap = `maxBytesLocalHeap="${Math.floor(getHeapStatistics().heap_size_limit * 0.6)}"`;

describe('a file that Ehcache refuses loads, with one warning that names the setting', () => {
  const files = [
    ['"value"', holding('<searchable><searchAttribute name="value"/></searchable>')],
    ['maxBytesLocalHeap is', sized('maxBytesLocalHeap="900T"')],
    ['maxBytesLocalHeap is', '<ehcache maxBytesLocalHeap="900T"><cache name="c"/></ehcache>'],
    ["caches' total", `<ehcache><cache name="a" ${mostOfHeap}/><cache name="c" ${mostOfHeap}/></ehcache>`],
    ['maxBytesLocalDisk is 0', holding('', 'maxBytesLocalDisk="0"')],
    ['maxElementsInMemory', sized('maxElementsInMemory="2147483648"')],
    ['retryAttempts', holding('<cacheWriter writeMode="write-behind" retryAttempts="9999999999"/>')],
    ['cacheExtensionFactory', holding('<cacheExtensionFactory properties="a=1"/>')],
    ['cacheEventListenerFactory', holding('<cacheEventListenerFactory class=""/>')],
    ['coherent', holding('<terracotta coherent="false" consistency="strong"/>')],
    ['synchronousWrites', holding('<terracotta synchronousWrites="true"/>')],
    ['concurrency', holding('<terracotta concurrency="5000"/>')],
    ['maxEntriesLocalDisk', holding('<terracotta/>', 'maxEntriesLocalDisk="0"')],
    ['pinning', holding('<terracotta/><pinning store="inCache"/>', 'maxEntriesInCache="5"')],
    ['tc-config', '<ehcache><terracottaConfig url="host:9510"><tc-config/></terracottaConfig></ehcache>'],
    ['<offheap>', ehcache3('<resources><heap unit="MB">2</heap><offheap unit="MB">1</offheap></resources>')],
    ['<persistence', ehcache3('<resources><heap>1</heap><disk unit="MB">1</disk></resources>')],
    ['<heap>', ehcache3('<heap>1</heap><heap>2</heap>')],
  ];
  for (const [words, xml] of files) {
    it(words, () => {
      const { warnings } = parse(xml);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include(words).and.include('Ehcache refuses');
    });
  }

  it('also for a cache that is added later', () => {
    const logger = recordingLogger();
    startManager('<ehcache/>', { logger }).addCache(new CacheConfiguration('c').maxBytesLocalHeap('900T'));
    expect(logger.warnings.join()).to.include('--max-old-space-size');
  });
});

describe('a file that Ehcache accepts', () => {
  it('has no such warning', () => {
    const files = [
      sized('maxEntriesLocalHeap="2147483647" timeToLiveSeconds="3000000000"'),
      holding('<cacheEventListenerFactory/><bootstrapCacheLoaderFactory class=""/>'),
      holding('<terracotta coherent="true" synchronousWrites="true"/>'),
      holding('<terracotta clustered="false" synchronousWrites="true"/>'),
    ];
    expect(files.flatMap((xml) => parse(xml).warnings)).to.eql([]);
  });

  it("may have hyphens in an element's name", () => {
    const { cache } = parse(holding('<terracotta><non-stop timeoutMillis="5"/></terracotta>'));
    expect(cache.getTerracottaConfiguration()).to.eql({ nonstop: { timeoutMillis: 5 } });
  });

  it('may have maxEntriesInCache on a default cache, whose copies work and follow reloads', () => {
    const [file, logger] = [join(scratchDirectory(), 'ehcache.xml'), recordingLogger()];
    const write = (entries) =>
      writeFileSync(file, `<ehcache><defaultCache maxEntriesLocalHeap="${entries}" maxEntriesInCache="9"/></ehcache>`);
    write(1);
    const manager = startManager(file, { logger });
    const copy = manager.addCacheIfAbsent('c').getCacheConfiguration();
    expect(logger.warnings).to.have.length(1);
    expect(logger.warnings[0]).to.include('maxEntriesInCache');
    write(2);
    expect(manager.reloadConfiguration().error).to.equal(null);
    expect([copy.getMaxEntriesLocalHeap(), copy.getMaxEntriesInCache()]).to.eql([2, 0]);
  });
});
