import { isPlainObject } from '../../core/built-ins';
import { InvalidConfigurationException } from '../../core/errors';

/** An element as it was written, in XML, JSON or code, before any of it is understood. */
export interface TreeNode {
  readonly name: string;
  readonly line?: number;
  readonly attributes: TreeAttribute[];
  readonly children: TreeNode[];
  /** In XML: the text directly inside it, trimmed, and its namespace prefix. */
  readonly text?: string;
  readonly prefix?: string;
}

export interface TreeAttribute {
  readonly name: string;
  readonly value: unknown;
  readonly line?: number;
}

export const MAX_BYTES = 10 * 1024 * 1024;
export const MAX_DEPTH = 100;
export const TOO_LARGE = 'the configuration is larger than the limit of 10 MB.';
export const TOO_DEEP = `the configuration is nested deeper than the limit of ${MAX_DEPTH}.`;

/** A fault that leaves the rest of the file unreadable. */
export function unreadable(file: string | undefined, line: number | undefined, message: string): Error {
  return new InvalidConfigurationException([{ file, line, message }]);
}

/** Returns a function from an offset in `text` to its line, counted from 1. */
export function lineFinder(text: string): (offset: number) => number {
  const starts = [0];
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) starts.push(at + 1);
  return (offset) => {
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (starts[middle] <= offset) low = middle;
      else high = middle;
    }
    return high;
  };
}

/** The tree for settings given in code: objects are children, and everything else is an attribute. */
export function treeOf(name: string, settings: Record<string, unknown>, depth = 0): TreeNode {
  if (depth > MAX_DEPTH) throw unreadable(undefined, undefined, TOO_DEEP);
  const node: TreeNode = { name, attributes: [], children: [] };
  for (const [member, value] of Object.entries(settings)) {
    const items: unknown[] = Array.isArray(value) ? value : [value];
    if (items.every(isPlainObject)) node.children.push(...items.map((item) => treeOf(member, item, depth + 1)));
    else if (value !== undefined || depth === 0) node.attributes.push({ name: member, value });
  }
  return node;
}
