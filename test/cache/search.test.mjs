import { expect } from 'chai';
import {
  Aggregators,
  Attribute,
  CacheException,
  Direction,
  InvalidConfigurationException,
  Query,
  SearchException,
} from 'ehcache-ts';
import fc from 'fast-check';
import { openCache } from '../support/index.mjs';

const [age, name, city] = ['age', 'name', 'city'].map((each) => new Attribute(each));
const searchable = (attributes, options) =>
  openCache('', { children: `<searchable>${attributes}</searchable>`, ...options });

function people() {
  const opened = searchable(
    '<searchAttribute name="age"/><searchAttribute name="name" expression="value.getName()"/><searchAttribute name="city" expression="value.address.city"/>',
  );
  opened.cache.putAll([
    [1, { name: 'Ada', age: 36, address: { city: 'London' } }],
    [2, { name: 'grace', age: 85, address: { city: 'New York' } }],
    [3, { name: 'Alan', age: 41, address: { city: 'London' } }],
    [4, { name: 'A*' }],
    [5, null],
  ]);
  return opened;
}
const keysOf = (query) =>
  query
    .includeKeys()
    .execute()
    .all()
    .map((result) => result.getKey());

describe('search', () => {
  const criteria = {
    eq: [name.eq('ADA'), [1]],
    ne: [age.ne(36), [2, 3, 4]],
    lt: [age.lt(41), [1]],
    le: [age.le(41n), [1, 3]],
    gt: [name.gt('B'), [2]],
    ge: [age.ge(41), [2, 3]],
    between: [age.between(36, 85), [1, 2, 3]],
    'between, without its ends': [age.between(36, 85, false, false), [3]],
    in: [age.in(new Set([36, 85])), [1, 2]],
    ilike: [name.ilike('a?a*'), [1, 3]],
    'ilike, escaped': [name.ilike('a\\*'), [4]],
    notIlike: [city.notIlike('*o*n'), [2, 4]],
    isNull: [city.isNull(), [4]],
    notNull: [city.notNull(), [1, 2, 3]],
    'and, or, not': [city.eq('london').and(age.lt(40).not()).or(Query.KEY.eq(4)), [3, 4]],
    'the value': [Query.VALUE.eq({ name: 'A*' }), [4]],
  };
  for (const [title, [condition, expected]] of Object.entries(criteria)) {
    it(`finds by ${title}`, () => expect(keysOf(people().cache.createQuery().addCriteria(condition))).to.eql(expected));
  }

  it('does not take objects with hidden state for equal', () => {
    const { cache } = searchable('<searchAttribute name="city" expression="value.city"/>');
    const locales = ['en', 'fr'].map((tag) => new Intl.Locale(tag));
    locales.forEach((locale, key) => cache.put(key, { city: locale }));
    expect(cache.createQuery().includeKeys().addCriteria(city.eq(locales[1])).execute().size()).to.equal(1);
  });

  it('orders, limits, and gives only what was included', () => {
    const query = people()
      .cache.createQuery()
      .includeAttribute(name)
      .addOrderBy(city, Direction.DESCENDING)
      .addOrderBy('age');
    expect([...query.execute()].map((result) => result.getAttribute(name))).to.eql(['grace', 'Ada', 'Alan', 'A*']);
    const results = query.maxResults(3).includeValues().end().execute();
    expect([results.size(), results.range(2, 5).map((result) => result.getValue().age)]).to.eql([3, [41]]);
    expect([results.hasKeys(), results.hasValues(), results.hasAttributes(), results.hasAggregators()]).to.eql([
      false,
      true,
      true,
      false,
    ]);
    const [first] = results;
    for (const misuse of [
      () => first.getKey(),
      () => first.getAttribute(age),
      () => first.getAggregatorResults(),
      () => query.includeKeys(),
    ]) {
      expect(misuse).to.throw(SearchException);
    }
  });

  it('aggregates into one row, or none if nothing matches', () => {
    const query = people()
      .cache.createQuery()
      .includeAggregator(Aggregators.count(), age.sum(), age.average(), age.min(), name.max());
    expect(
      query
        .execute()
        .all()
        .map((row) => row.getAggregatorResults()),
    ).to.eql([[4, 162, 54, 36, 'grace']]);
    expect(query.addCriteria(age.gt(100)).execute().size()).to.equal(0);
  });

  it('groups', () => {
    const query = people()
      .cache.createQuery()
      .includeAttribute(city)
      .addGroupBy(city)
      .addOrderBy(city)
      .includeAggregator(age.count(), age.max());
    const rows = query
      .execute()
      .all()
      .map((row) => [row.getAttribute(city), ...row.getAggregatorResults()]);
    expect(rows).to.eql([
      [null, 1, null],
      ['London', 2, 41],
      ['New York', 1, 85],
    ]);
  });

  it('never returns an expired entry, and is no use of the others', () => {
    const { cache, clock } = people();
    cache.put(6, { age: 1 }, { timeToLiveSeconds: 1 });
    cache.put(7, { age: 1 }, { timeToIdleSeconds: 3 });
    const query = cache.createQuery().addCriteria(age.eq(1));
    expect([2, 2].map((seconds) => (clock.advance(seconds), keysOf(query)))).to.eql([[7], []]);
    expect(cache.getStatistics().hits).to.equal(0);
  });

  it('refuses what makes no sense', () => {
    const { cache } = people();
    const faults = {
      'asks for nothing': (query) => query,
      'Did you mean "age"': (query) => query.includeAttribute('ag'),
      'cannot be compared with a string': (query) => query.includeKeys().addCriteria(age.eq('36')),
      'needs a string': (query) => query.includeKeys().addCriteria(age.ilike('3*')),
      'cannot be added up': (query) => query.includeAggregator(name.sum()),
      'has no order': (query) => query.includeKeys().addCriteria(Query.VALUE.lt({})),
      'cannot include keys': (query) => query.includeKeys().addGroupBy(city),
      'must be grouped by': (query) => query.includeAttribute(age).addGroupBy(city),
    };
    for (const [message, build] of Object.entries(faults))
      expect(() => build(cache.createQuery()).execute()).to.throw(SearchException, message);
    expect(() => openCache().cache.createQuery()).to.throw(CacheException, '<searchable/>');
    expect(() => cache.getSearchAttribute('nope')).to.throw(CacheException);
    expect(() => openCache('', { children: '<searchable keys="false"/>' }).cache.getSearchAttribute('key')).to.throw();
  });

  it('reads attributes from getters, keys, elements and extractors', () => {
    const factories = {
      Fn:
        ({ add }) =>
        ({ value }) =>
          value.getAge() + Number(add),
      Obj: () => ({ attributeFor: (_, attribute) => attribute }),
    };
    const { cache, clock } = searchable(
      `<searchAttribute name="age"/><searchAttribute name="tenant"/><searchAttribute name="born" expression="element.getCreationTime()"/>
       <searchAttribute name="older" class="Fn" properties="add=2"/><searchAttribute name="own" class="Obj"/>`,
      { factories },
    );
    cache.put({ tenant: 't' }, { getAge: () => 40 });
    const attributes = cache.getSearchAttributes().slice(2);
    const [row] = cache
      .createQuery()
      .includeAttribute(...attributes)
      .execute();
    expect(attributes.map((attribute) => row.getAttribute(attribute))).to.eql([40, 't', clock(), 42, 'own']);
  });

  it('never evaluates a path as code', () => {
    for (const expression of [
      'process.exit(1)',
      'value.constructor.name',
      'value.__proto__',
      'value.a; 1',
      'value.get(1)',
      'value..a',
    ]) {
      expect(() => searchable(`<searchAttribute name="a" expression="${expression}"/>`)).to.throw(
        InvalidConfigurationException,
        'not a property path',
      );
    }
    const { cache } = searchable('<searchAttribute name="a" expression="value.pop()"/>');
    cache.put('k', [1]);
    expect(() => cache.createQuery().includeAttribute('a').execute()).to.throw(SearchException, 'only getters');
    expect(cache.getValue('k')).to.eql([1]);
  });

  it('matches wildcards as a regular expression would, without its blow-up', () => {
    const { cache } = searchable('');
    const matches = (text, pattern) => (
      cache.put('k', text),
      keysOf(cache.createQuery().addCriteria(Query.VALUE.ilike(pattern))).length === 1
    );
    const over = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
    const agrees = (text, pattern) =>
      matches(text, pattern) === new RegExp(`^${pattern.replaceAll('*', '.*').replaceAll('?', '.')}$`, 'iu').test(text);
    fc.assert(fc.property(over('a', 'B', '😀'), over('A', 'b', '*', '?'), agrees), { seed: 1, numRuns: 1000 });
    expect(matches('a'.repeat(5000), `${'*a'.repeat(50)}b`)).to.equal(false);
  });
});
