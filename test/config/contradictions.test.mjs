import { userInfo } from 'node:os';
import { expect } from 'chai';
import {
  CacheConfiguration,
  CacheException,
  Configuration,
  ConfigurationFactory,
  InvalidConfigurationException,
} from 'ehcache-ts';
import { openCache, recordingLogger } from '../support/index.mjs';

const sized = (attributes, children = '') =>
  `<ehcache><cache name="c" maxEntriesLocalHeap="1" ${attributes}>${children}</cache></ehcache>`;
const version3 = (body) => `<config xmlns="http://www.ehcache.org/v3">${body}</config>`;
const persistence = (strategy) => `<persistence strategy="${strategy}"/>`;

function parse(source) {
  const logger = recordingLogger();
  const configuration = ConfigurationFactory.parseConfiguration(source, { logger });
  return { configuration, cache: configuration.getCacheConfigurations().get('c'), warnings: logger.warnings };
}

describe('a setting that another makes useless', () => {
  for (const [message, xml] of [
    [
      '<expiryPolicyFactory> overrides timeToLiveSeconds',
      sized('timeToLiveSeconds="1"', '<expiryPolicyFactory class="P"/>'),
    ],
    ['is overridden by maxBytesLocalDisk', sized('overflowToDisk="false" maxBytesLocalDisk="1M"')],
    ['is overridden by <persistence>', sized('overflowToDisk="false"', persistence('localTempSwap'))],
    ['overflowToOffHeap has no effect', sized('overflowToOffHeap="true"')],
    ['maxBytesLocalOffHeap has no effect', sized('overflowToOffHeap="false" maxBytesLocalOffHeap="1M"')],
    [
      'the disk limit has no effect',
      sized('maxEntriesLocalDisk="5"', `${persistence('localRestartable')}<pinning store="inCache"/>`),
    ],
    ['maxBytesLocalDisk has no effect', sized('maxBytesLocalDisk="1M"', persistence('none'))],
    ['maxElementsOnDisk has no effect', sized('maxElementsOnDisk="5"', '<terracotta/>')],
    ['retryAttempts: no effect without writeMode', sized('', '<cacheWriter retryAttempts="2"/>')],
    ['writeBatchSize has no effect', sized('', '<cacheWriter writeMode="write-behind" writeBatchSize="5"/>')],
  ]) {
    it(`gets one warning: ${message}`, () => {
      expect(parse(xml).warnings.filter((warning) => warning.includes(message))).to.have.lengthOf(1);
    });
  }

  it('gets a warning if it is an element that is declared again, and the last counts', () => {
    const { cache, warnings } = parse(sized('', persistence('none') + persistence('localTempSwap')));
    expect(cache.getPersistenceConfiguration().strategy).to.equal('localTempSwap');
    expect(warnings.join()).to.include('<persistence> is declared more than once. The last one is used.');
  });

  it("gets a warning if it is an Ehcache 3 file's own copier, and values are copied", () => {
    const { cache, warnings } = parse(
      version3('<cache alias="c"><value-type copier="a.Copier">V</value-type><heap>1</heap></cache>'),
    );
    expect([cache.isCopyOnRead(), cache.isCopyOnWrite()]).to.eql([true, true]);
    expect(warnings.join()).to.include('the copier a.Copier is replaced by a deep copy');
  });
});

describe('a file that can be read in two ways, or in none', () => {
  const declared = (encoding) => Buffer.from(`<?xml version="1.0" encoding="${encoding}"?><ehcache name="é"/>`);
  for (const [message, source] of [
    [
      'cannot have both class and expression',
      sized('', '<searchable><searchAttribute name="a" class="A" expression="value.a"/></searchable>'),
    ],
    ['there are two templates "t"', version3('<cache-template name="t"/><cache-template name="t"/>')],
    [
      '<expiry> takes only one of',
      version3('<cache alias="c"><expiry><ttl>1</ttl><tti>1</tti></expiry><heap>1</heap></cache>'),
    ],
    ['the declared encoding "Cp037" is not supported', declared('Cp037')],
  ]) {
    it(`is refused: ${message}`, () => expect(() => parse(source)).to.throw(InvalidConfigurationException, message));
  }
});

describe('a Configuration', () => {
  const cacheNamed = (name) => new CacheConfiguration(name).maxEntriesLocalHeap(7);

  it("takes caches by Java's `add` methods", () => {
    const configuration = new Configuration();
    configuration.addDefaultCache(cacheNamed('default'));
    configuration.addCache(cacheNamed('c'));
    expect(configuration.getDefaultCacheConfiguration().getMaxEntriesLocalHeap()).to.equal(7);
    expect([...configuration.getCacheConfigurations().keys()]).to.eql(['c']);
  });

  it('takes no cache while its manager runs', () => {
    const { manager } = openCache();
    expect(() => manager.getConfiguration().addCache(cacheNamed('late'))).to.throw(
      CacheException,
      'manager.addCache()',
    );
    expect(manager.getCacheNames()).to.eql(['c']);
  });

  it('keeps a running pool as it was when its new size is too small for the caches in it', () => {
    const configuration = openCache('maxBytesLocalHeap="600"', {
      root: 'maxBytesLocalHeap="1000"',
    }).manager.getConfiguration();
    expect(() => configuration.setMaxBytesLocalHeap(500)).to.throw(InvalidConfigurationException);
    expect(configuration.getMaxBytesLocalHeap()).to.equal(1000);
  });

  it("knows the user's name as a token", () => {
    expect(parse('<ehcache name="${user.name}"/>').configuration.getName()).to.equal(userInfo().username);
  });
});
