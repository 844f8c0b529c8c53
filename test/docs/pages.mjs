// The pages of the manual, and the blocks of code in them.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/index.mjs';

const inDocs = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));

/** Paths from the root. */
export const PAGES = ['README.md', ...inDocs.map((name) => `docs/${name}`)];

export const FENCE = /^( *)```(\w*)\n(.*?)^\1```$/gms;
const FILE_NAME = /^(?:\/\/|<!--) ([\w./@[\]-]+\.\w+)(?::.*| -->)?\n/;

/** A block that opens with a file's name in a comment has that as its `file`, and the rest as its `code`. */
export function blocksOf(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(FENCE)].map(({ 1: indent, 2: language, 3: indented, index }) => {
    const whole = indented.replaceAll(new RegExp(`^${indent}`, 'gm'), '');
    const [comment = '', file] = FILE_NAME.exec(whole) ?? [];
    return { language, file, code: whole.slice(comment.length), line: text.slice(0, index).split('\n').length };
  });
}
