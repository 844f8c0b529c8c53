import { statSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { loadDocument } from '../../config/read/source';
import type { ConfigurationFault } from '../../core/errors';
import { Log } from '../../core/logger';
import type { Style } from '../terminal/style';
import { truncate, escapeControls } from '../terminal/text';

/** A fault or a warning, with the line that it is about. */
export interface Finding {
  readonly file: string;
  readonly line: number | null;
  readonly cache: string | null;
  readonly message: string;
  readonly source: string | null;
}

const LONGEST_SOURCE = 200;
const LONGEST_MESSAGE = 1000;
/** An attribute of XML, a member of JSON, or one in a list of properties. */
const SECRET = /((?:password|secret|token)(?:\s{0,9}=|"\s{0,9}:)\s{0,9})(?:(["'])(?:\\.|(?!\2).)+|[^\s"'<>,;]+)/gi;

/** In the order of their lines. */
export function findingsFrom(faults: readonly ConfigurationFault[], file: string): Finding[] {
  const lines = faults.length === 0 ? [] : linesOf(file);
  return faults
    .toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0))
    .map(({ line = null, cache = null, message }) => {
      const source = line === null ? undefined : lines[line - 1];
      const shown = source ? truncate(withoutPasswords(source), LONGEST_SOURCE) : null;
      return { file, line, cache, message: withoutPasswords(message), source: shown };
    });
}

/** The output often ends in a CI log. */
function withoutPasswords(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/@]{0,200}:)[^\s"'<>]{1,500}@/g, '$1***@')
    .replace(SECRET, (_, name: string, quote = '') => `${name}${quote}***`);
}

/** In the form that editors and CI logs turn into links. */
export function describeFindings(findings: readonly Finding[], label: string, style: Style): string[] {
  return findings.flatMap(({ file, line, cache, message, source }) => {
    const place = `${shortPath(file)}${line === null ? '' : `:${line}`}:`;
    const subject = cache === null ? '' : `cache "${truncate(cache, LONGEST_SOURCE)}": `;
    const heading = `${style.strong(place)} ${label} ${escapeControls(subject + truncate(message, LONGEST_MESSAGE))}`;
    if (source === null) return [heading, ''];
    return [
      heading,
      `${style.faint(`${String(line).padStart(5)} |`)} ${escapeControls(source.replaceAll('\t', ' '))}`,
      '',
    ];
  });
}

/** From the working directory, if the file is in it. */
export function shortPath(file: string): string {
  const near = relative('.', file);
  return escapeControls(near === '' || near.startsWith('..') || isAbsolute(near) ? file : near);
}

/** None for a file that cannot be decoded, or a pipe, which cannot be read a second time. */
function linesOf(file: string): string[] {
  try {
    if (!statSync(file).isFile()) return [];
    const { text } = loadDocument(file, new Log(undefined));
    return text.split(/\r\n?|\n/).map((line) => line.trim());
  } catch {
    return [];
  }
}
