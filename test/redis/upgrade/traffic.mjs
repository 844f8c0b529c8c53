// Keeps members busy with the cache `c`, and afterwards checks all that they were told.
import { expect } from 'chai';
import { findViolations } from '../../cluster/linearizability/checker.mjs';
import { EVERY_METHOD } from '../../cluster/linearizability/model.mjs';
import { describeViolation } from '../../cluster/linearizability/report.mjs';

const RANDOM_CALLS = new URL('../../cluster/linearizability/random-calls.mjs', import.meta.url);
const COUNTING_AND_LOADING = new URL('counting-and-loading.mjs', import.meta.url);

const KEYS = [...'abcdefghijkl'];
/** `removeAll` would take the entries along that a test wants to find again. */
const METHODS = EVERY_METHOD.filter((method) => method !== 'removeAll');
const WEIGHTS = { ...Object.fromEntries(METHODS.map((method) => [method, 2])), getValue: 12, removeByTag: 1 };

export class Traffic {
  #origin = process.hrtime.bigint();
  #ends = new Map();
  #histories = [];
  #counts = [];
  #joined = 0;

  async join(member, name) {
    const settings = { name, seed: ++this.#joined, origin: this.#origin, keys: KEYS, weights: WEIGHTS };
    this.#ends.set(member, [await member.begin(RANDOM_CALLS, settings), await member.begin(COUNTING_AND_LOADING)]);
  }

  async leave(member) {
    const [history, counts] = await Promise.all(this.#ends.get(member).map((end) => end()));
    this.#ends.delete(member);
    this.#histories.push(history);
    this.#counts.push(counts);
  }

  /** Ends it. Every member must have got work done, with no call refused, no wrong answer, and no step lost. */
  async expectNoFault(reader) {
    await Promise.all([...this.#ends.keys()].map((member) => this.leave(member)));
    const history = this.#histories.flat();
    expect([...new Set(history.flatMap(({ error }) => error ?? []))]).to.eql([]);
    const violations = findViolations(history).map((violation) => describeViolation(violation, history));
    expect(violations.length, `${violations.join('\n\n')}\n`).to.equal(0);
    for (const counter of ['swapped', 'locked']) {
      const steps = this.#counts.reduce((sum, counts) => sum + counts[counter], 0);
      expect(await reader.call('getValue', counter), counter).to.equal(steps);
    }
    for (const { length } of this.#histories) expect(length).to.be.above(100);
  }
}
