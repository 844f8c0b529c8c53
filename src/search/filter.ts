// Criteria are compiled to a list of comparisons, each of which names the next for either outcome, as a compiler does with
// && and ||. So no chain is too long for the stack, and an entry meets only the comparisons that decide about it.
import { membershipTest } from './comparing';
import type { AttributeReader, Comparison, Criteria } from './criteria';

const ACCEPT = -1;
const REJECT = -2;

/** Each is the index of a later step, `ACCEPT` or `REJECT`. */
interface Jumps {
  readonly ifTrue: number;
  readonly ifFalse: number;
}

interface Branch extends Jumps {
  readonly comparison: Comparison;
}

interface Step extends Jumps {
  readonly attribute: string;
  readonly test: (found: unknown) => boolean;
}

/** Tells whether an entry meets all of some criteria. */
export class Filter {
  /** Those that it reads. */
  readonly attributes: ReadonlySet<string>;
  readonly #steps: (Step | undefined)[];

  constructor(criteria: readonly Criteria[]) {
    const branches = criteria.length === 0 ? [] : branchesOf(criteria.reduce((all, next) => all.and(next)));
    this.attributes = new Set(branches.map(({ comparison }) => comparison.attribute));
    this.#steps = stepsOf(branches);
  }

  accepts(read: AttributeReader): boolean {
    let at = this.#steps.length === 0 ? ACCEPT : 0;
    while (at >= 0) {
      const { attribute, test, ifTrue, ifFalse } = this.#steps[at]!;
      const found = read(attribute);
      at = found !== null && test(found) ? ifTrue : ifFalse;
    }
    return at === ACCEPT;
  }
}

/** From left to right. */
function branchesOf(whole: Criteria): Branch[] {
  const branches: Branch[] = [];
  const pending = [{ criteria: whole, ifTrue: ACCEPT, ifFalse: REJECT }];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const { criteria, ifTrue, ifFalse } = next;
    const { condition } = criteria;
    if (condition.kind === 'in' || condition.kind === 'test') branches.push({ comparison: condition, ifTrue, ifFalse });
    else if (condition.kind === 'not') pending.push({ criteria: condition.operand, ifTrue: ifFalse, ifFalse: ifTrue });
    else {
      const { kind, left, right } = condition;
      const toRight = branches.length + left.size;
      const jumps = kind === 'and' ? { ifTrue: toRight, ifFalse } : { ifTrue, ifFalse: toRight };
      pending.push({ criteria: right, ifTrue, ifFalse }, { criteria: left, ...jumps });
    }
  }
  return branches;
}

/** A run such as `a.eq(1).or(a.eq(2))` or `a.ne(1).and(a.ne(2))` becomes one look-up, in the place of its first branch. */
function stepsOf(branches: readonly Branch[]): (Step | undefined)[] {
  const waysIn = new Uint32Array(branches.length);
  for (const { ifTrue, ifFalse } of branches) for (const to of [ifTrue, ifFalse]) if (to >= 0) waysIn[to]++;
  const continuesRun = (at: number): boolean => {
    if (waysIn[at] !== 1 || branches[at - 1].ifFalse !== at || branches[at - 1].ifTrue !== branches[at].ifTrue)
      return false;
    const { comparison } = branches[at];
    return comparison.kind === 'in' && comparison.attribute === branches[at - 1].comparison.attribute;
  };

  const steps: (Step | undefined)[] = [];
  while (steps.length < branches.length) {
    const start = steps.length;
    const { comparison, ifTrue } = branches[start];
    const { attribute } = comparison;
    let end = start + 1;
    while (comparison.kind === 'in' && continuesRun(end)) end++;
    const values = branches
      .slice(start, end)
      .flatMap((each) => (each.comparison.kind === 'in' ? each.comparison.values : []));
    const test = comparison.kind === 'in' ? membershipTest(attribute, values) : comparison.test;
    steps.push({ attribute, test, ifTrue, ifFalse: branches[end - 1].ifFalse });
    while (steps.length < end) steps.push(undefined);
  }
  return steps;
}
