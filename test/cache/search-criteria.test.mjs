import { expect } from 'chai';
import { Query, SearchException } from 'ehcache-ts';
import { openCache, randomIntegers, range } from '../support/index.mjs';

const { KEY, VALUE } = Query;

function searching(entries) {
  const { cache } = openCache('maxEntriesLocalHeap="0"', { children: '<searchable/>' });
  for (const [key, value] of entries) cache.put(key, value);
  return (criteria) =>
    [...cache.createQuery().includeKeys().addCriteria(criteria).execute()].map((row) => row.getKey());
}

describe('search criteria', () => {
  it('may be joined in chains of any shape and length', () => {
    const find = searching([1, 2, -1].entries());
    const all = range(20_000).map((value) => VALUE.eq(value));
    expect(find(all.reduce((any, next) => any.or(next)))).to.eql([0, 1]);
    expect(find(all.reduce((any, next) => next.or(any)))).to.eql([0, 1]);
    expect(find(all.reduce((any, next) => any.not().and(next.not()).not()).not())).to.eql([2]);
  });

  it('name their limit when they are joined with themselves', () => {
    expect(() => range(50).reduce((all) => all.or(all), VALUE.eq(1))).to.throw(SearchException, '1000000 comparisons');
  });

  it('mean what &&, || and ! do', () => {
    const random = randomIntegers(1);
    const entries = range(16).map((key) => [key, key % 5]);
    const find = searching(entries);
    const make = (depth) => {
      const [kind, side, number] = [random(depth === 0 ? 3 : 10), random(4) === 0 ? 0 : 1, random(5)];
      const attribute = [KEY, VALUE][side];
      if (kind < 2) return [attribute.eq(number), (entry) => entry[side] === number];
      if (kind === 2) return [attribute.lt(number), (entry) => entry[side] < number];
      const [[a, isA], [b, isB]] = [make(depth - 1), make(depth - 1)];
      if (kind < 5) return [a.not(), (entry) => !isA(entry)];
      if (kind < 7) return [a.and(b), (entry) => isA(entry) && isB(entry)];
      return [a.or(b), (entry) => isA(entry) || isB(entry)];
    };
    for (const [criteria, holds] of range(1000).map(() => make(4))) {
      expect(find(criteria)).to.eql(entries.filter(holds).map(([key]) => key));
    }
  });

  it('compare an entry with few of the values in a list, or in a chain of eq', () => {
    let reads = 0;
    const counted = (id) => Object.defineProperty({}, 'id', { enumerable: true, get: () => (reads++, id) });
    const find = searching(range(200).map((id) => [id, counted(id)]));
    const wanted = range(200).map((id) => ({ id: id + 198 }));
    for (const criteria of [VALUE.in(wanted), wanted.map((each) => VALUE.eq(each)).reduce((a, b) => a.or(b))]) {
      reads = 0;
      expect(find(criteria)).to.eql([198, 199]);
      expect(reads).to.be.below(400);
    }
  });

  it('compare in a list as they do one by one', () => {
    const finds = (value, values) => searching([[1, value]])(VALUE.in(values)).length === 1;
    expect([finds('Ab', ['x', 'aB']), finds(2, [1, 2n]), finds(-0, [1, 0])]).to.eql([true, true, true]);
    expect([finds(NaN, [1, NaN]), finds(2n ** 53n + 1n, [1, 2 ** 53]), finds(1, [])]).to.eql([false, false, false]);
    expect(finds(new Date(5), [new Date(4), new Date(5)])).to.equal(true);
    expect(finds({ a: 1, b: [2] }, [{ a: 1 }, { b: [2], a: 1 }])).to.equal(true);
    expect(finds(1, [1, 'a'])).to.equal(true);
    expect(() => finds(1, [2, 'a', 1])).to.throw(SearchException, 'cannot be compared');
  });
});
