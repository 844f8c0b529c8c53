export interface PathStep {
  readonly name: string;
  /** Whether it was written with `()`. */
  readonly isCall: boolean;
}

/** The `expression` of a search attribute. It is data: nothing in it is ever evaluated. */
export interface PropertyPath {
  readonly root: 'key' | 'value' | 'element';
  readonly steps: readonly PathStep[];
}

const LONGEST_PATH = 10_000;
const STEP = /^([\p{L}\p{N}_$]+)(\(\s*\))?$/u;
/** These lead from data to code. */
const FORBIDDEN = /^(__\w+__|constructor|prototype)$/;

/** Undefined if it is no path. */
export function parsePropertyPath(expression: string): PropertyPath | undefined {
  if (expression.length > LONGEST_PATH) return undefined;
  const [first, ...rest] = expression.split('.').map((part) => part.trim());
  const root = (['key', 'value', 'element'] as const).find((each) => each === first.toLowerCase());
  const matches = rest.map((part) => STEP.exec(part));
  if (root === undefined || matches.some((match) => match === null || FORBIDDEN.test(match[1]))) return undefined;
  return { root, steps: matches.map((match) => ({ name: match![1], isCall: match![2] !== undefined })) };
}
