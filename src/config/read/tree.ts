import { isPlainObject } from '../../core/built-ins';
import { InvalidConfigurationException } from '../../core/errors';
import { abridged } from '../text';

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
const MAX_ELEMENTS = 100_000;
const MAX_ATTRIBUTES = 500_000;
export const TOO_LARGE = 'the configuration is larger than the limit of 10 MB.';
export const TOO_DEEP = `the configuration is nested deeper than the limit of ${MAX_DEPTH}.`;

/** A fault that leaves the rest of the file unreadable. */
export function unreadable(file: string | undefined, line: number | undefined, message: string): Error {
  return new InvalidConfigurationException([{ file, line, message: abridged(message) }]);
}

/** Counts what a file gives rise to, and refuses it before that can fill the heap. */
export class SizeBudget {
  #elements = 0;
  #attributes = 0;
  #characters = 0;

  /** `qualifier` says what is counted, if that is not the file as it is written. */
  constructor(
    private readonly file: string | undefined,
    private readonly qualifier = '',
  ) {}

  addElement(line: number | undefined): void {
    if (++this.#elements > MAX_ELEMENTS) this.#refuse(line, `${MAX_ELEMENTS} elements`);
  }

  addAttribute(line: number | undefined): void {
    if (++this.#attributes > MAX_ATTRIBUTES) this.#refuse(line, `${MAX_ATTRIBUTES} attributes`);
  }

  addText(line: number | undefined, text: string): void {
    if ((this.#characters += text.length) > MAX_BYTES) this.#refuse(line, '10 MB');
  }

  #refuse(line: number | undefined, limit: string): never {
    throw unreadable(this.file, line, `${this.qualifier}the configuration is larger than the limit of ${limit}.`);
  }
}

/** Returns a function from an offset in `text` to its line, counted from 1. The offsets must never go back. */
export function lineCounter(text: string): (offset: number) => number {
  let line = 1;
  let lineEnd = text.indexOf('\n');
  return (offset) => {
    for (; lineEnd !== -1 && lineEnd < offset; line++) lineEnd = text.indexOf('\n', lineEnd + 1);
    return line;
  };
}

/** The tree for settings given in code: objects are children, and everything else is an attribute. */
export function treeOf(name: string, settings: Record<string, unknown>, depth = 0): TreeNode {
  if (depth > MAX_DEPTH) throw unreadable(undefined, undefined, TOO_DEEP);
  const node: TreeNode = { name, attributes: [], children: [] };
  for (const [member, value] of Object.entries(settings)) {
    const items: unknown[] = Array.isArray(value) ? value : [value];
    if (items.every(isPlainObject)) for (const item of items) node.children.push(treeOf(member, item, depth + 1));
    else if (value !== undefined || depth === 0) node.attributes.push({ name: member, value });
  }
  return node;
}
