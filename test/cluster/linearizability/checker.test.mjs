import { expect } from 'chai';
import { randomIntegers, range } from '../../support/index.mjs';
import { findViolations } from './checker.mjs';
import { apply, EVERY_METHOD } from './model.mjs';
import { describeViolation } from './report.mjs';

const call = (method, start, end, rest) => ({ key: 'k', caller: 'p', method, start, end, result: null, ...rest });
const put = (value, start, end) => call('put', start, end, { value });
const get = (result, start, end) => call('getValue', start, end, { result });
const rejected = (operation) => ({ ...operation, result: undefined, error: 'lost' });
const isLinearizable = (...history) => findViolations(history).length === 0;

/** The definition itself: tries every order, with and without each operation that rejected. */
function hasOrder(operations, state = null) {
  const completed = operations.filter(({ error }) => error === undefined);
  if (completed.length === 0) return true;
  return operations.some((first) => {
    const [result, next] = apply(state, first);
    const rest = operations.filter((other) => other !== first);
    const fits = first.error !== undefined || result === first.result;
    return fits && completed.every(({ end }) => end >= first.start) && hasOrder(rest, next);
  });
}

/** Results come from running the operations in a random order, which their times may or may not allow. */
function randomHistory(random) {
  let state = null;
  return range(2 + random(6)).map((index) => {
    const start = index + random(6);
    const operation = call(EVERY_METHOD[random(EVERY_METHOD.length)], start, start + random(4), {
      value: `${index}#${index % 2}`,
      expected: random(2) === 0 && state !== null ? state : 'other',
      tag: String(random(2)),
    });
    [operation.result, state] = apply(state, operation);
    return random(4) === 0 ? rejected(operation) : operation;
  });
}

describe('the linearizability checker', () => {
  it('lets a read that overlaps a write see the value before it or after it', () => {
    for (const seen of ['a', 'b'])
      expect(isLinearizable(put('a', 0, 1), put('b', 2, 5), get(seen, 3, 4))).to.equal(true);
  });

  it('refuses a stale read, a value from the future, and one that nobody wrote', () => {
    expect(isLinearizable(put('a', 0, 1), put('b', 2, 3), get('a', 4, 5))).to.equal(false);
    expect(isLinearizable(get('a', 0, 1), put('a', 2, 3))).to.equal(false);
    expect(isLinearizable(put('a', 0, 3), get('b', 1, 2))).to.equal(false);
  });

  it('refuses reads that go back while a write is still running', () => {
    expect(isLinearizable(put('a', 0, 9), get('a', 1, 2), get(null, 3, 4))).to.equal(false);
  });

  it('takes operations that touch in time for overlapping', () => {
    expect(isLinearizable(put('a', 0, 1), get(null, 1, 2))).to.equal(true);
  });

  it('lets only one of two rival conditional writes win', () => {
    const swap = (value, result) => call('replaceIf', 2, 3, { expected: 'a', value, result });
    expect(isLinearizable(put('a', 0, 1), swap('b', true), swap('c', false))).to.equal(true);
    expect(isLinearizable(put('a', 0, 1), swap('b', true), swap('c', true))).to.equal(false);
    expect(isLinearizable(put('a', 0, 1), swap('b', false), swap('c', false))).to.equal(false);
  });

  it('has removeByTag remove a value with that tag, and no other', () => {
    const after = (tag, seen) =>
      isLinearizable(put('a#red', 0, 1), call('removeByTag', 2, 3, { tag }), get(seen, 4, 5));
    expect([after('red', null), after('blue', 'a#red')]).to.eql([true, true]);
    expect([after('red', 'a#red'), after('blue', null)]).to.eql([false, false]);
  });

  it('lets a write that rejected take effect late or never, but not before its start', () => {
    const lost = rejected(put('a', 2, 3));
    expect(isLinearizable(lost, put('b', 4, 5), get('b', 6, 7), get('a', 8, 9))).to.equal(true);
    expect(isLinearizable(lost, get(null, 8, 9))).to.equal(true);
    expect(isLinearizable(get('a', 0, 1), lost)).to.equal(false);
  });

  it('refuses a write or a removal that takes effect twice, whether it rejected or not', () => {
    for (const outcome of [rejected, (operation) => operation]) {
      expect(isLinearizable(outcome(put('a', 0, 9)), get('a', 1, 2), put('b', 3, 4), get('a', 5, 6))).to.equal(false);
      const removal = outcome(call('remove', 2, 9, { result: true }));
      expect(isLinearizable(put('a', 0, 1), removal, get(null, 3, 4), put('b', 5, 6), get(null, 7, 8))).to.equal(false);
    }
  });

  it('judges each key alone, and names the first operation that nothing explains', () => {
    const history = [put('a', 0, 1), { ...get(null, 2, 3), key: 'other' }, get(null, 4, 5), get('z', 6, 7)];
    const violations = findViolations(history);
    expect(violations).to.eql([{ operation: history[2], states: ['a'] }]);
    expect(describeViolation(violations[0], history)).to.include('put(a)').and.include('getValue() → null');
  });

  it('finds a stale read behind more writes in doubt than could be tried in every combination', () => {
    const inDoubt = range(60).map((n) => rejected(put(`lost ${n}`, 0, 1)));
    const rounds = range(50).flatMap((n) => [put(`${n}`, 4 * n + 2, 4 * n + 3), get(`${n}`, 4 * n + 4, 4 * n + 5)]);
    expect(isLinearizable(...inDoubt, ...rounds, get('lost 7', 900, 901))).to.equal(true);
    expect(isLinearizable(...inDoubt, ...rounds, get('7', 900, 901))).to.equal(false);
  });

  it('agrees with a search of every order on small random histories', () => {
    const random = randomIntegers(1);
    const verdicts = range(5000).map(() => {
      const history = randomHistory(random);
      expect(isLinearizable(...history), JSON.stringify(history)).to.equal(hasOrder(history));
      return hasOrder(history);
    });
    expect(verdicts.filter(Boolean).length).to.be.within(200, 4800);
  });
});
