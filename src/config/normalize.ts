// Turns a tree as it was written into plain data of the schema's shape: names and choices get their proper spelling, and
// text becomes numbers and booleans. What cannot be understood is left in as it was, for the validator to refuse.
import { didYouMean } from '../core/spelling';
import { origins } from './origin';
import type { SizeBudget, TreeNode } from './read/tree';
import { labelOf, type Report } from './report';
import { CACHE, type ElementType, type Member } from './schema';
import { parseSize } from './sizes';
import { replaceEach } from './text';
import { type Properties, substitute } from './tokens';

/** How a tree came to be. Only a file's values are text to be converted, and only they have tokens. */
export type Provenance =
  | { readonly from: 'code' }
  | {
      readonly from: 'file';
      readonly file?: string;
      readonly properties: Properties;
      /** For the values of tokens. */
      readonly budget: SizeBudget;
      readonly misreadAs?: string;
      readonly isEhcache3?: boolean;
    };

type Settings = Record<string, unknown>;

/** Declaring one of these twice is a fault in Ehcache. For other single elements the last one counts. */
const DECLARED_ONCE = ['diskStore', 'defaultCache', 'terracottaConfig'];

export function normalize(node: TreeNode, type: ElementType, provenance: Provenance, outer: Report): Settings {
  const settings: Settings = {};
  const lines = new Map<string, number | undefined>();
  if (provenance.from === 'file')
    origins.set(settings, { file: provenance.file, line: node.line, lines, isEhcache3: provenance.isEhcache3 });
  const report = type === CACHE && provenance.from === 'file' ? outer.inCache(cacheLabel(node)) : outer;
  const keepUnknown = (name: string, value: unknown): void =>
    void Object.defineProperty(settings, name, { value, enumerable: true, configurable: true });

  for (const { name, value, line } of node.attributes) {
    const member = type.member(name);
    lines.set(member?.name ?? name, line);
    if (member === undefined) keepUnknown(name, true);
    else if (member.kind === 'element') {
      const form = provenance.from === 'code' ? 'a plain object' : 'an element';
      report.fault(settings, member.name, `${member.name} must be ${form}, not an attribute or a single value.`);
    } else {
      const warn = (message: string): void => report.warn(settings, member.name, message);
      for (const spelling of type.spellingsOf(member).filter((other) => other in settings)) {
        warn(`${spelling} and ${member.name} are the same setting. The later one is used.`);
        delete settings[spelling];
      }
      if (provenance.from === 'file' && provenance.misreadAs && typeof value === 'string' && value.includes('\ufffd')) {
        const remedy = 'Save the file as UTF-8, or declare its encoding in <?xml … encoding="…"?>';
        report.fault(
          settings,
          member.name,
          `${member.name} holds bytes that are not valid ${provenance.misreadAs}. ${remedy}.`,
        );
      }
      settings[member.name] = attribute(member, value, provenance, line, warn);
    }
  }

  const lostTag = /(?<!\S)\S{1,80}\s{1,80}\w{1,80}=["']/.exec(node.text ?? '');
  if (lostTag !== null && node.text!.includes('>', lostTag.index + lostTag[0].length)) {
    const start = lostTag[0].split('=')[0].replace(/\s+/g, ' ');
    report.warn(settings, undefined, `the text "${start}…" inside <${node.name}> is ignored. Has a tag lost its "<"?`);
  }

  for (const child of node.children) {
    const member = type.member(child.name);
    lines.set(member?.name ?? child.name, child.line);
    if (member === undefined) keepUnknown(child.name, {});
    else if (member.kind !== 'element') {
      report.fault(
        settings,
        member.name,
        `${member.name} is an attribute of <${node.name}>: write ${member.name}="…".`,
      );
    } else {
      const element = member.element === undefined ? {} : normalize(child, member.element, provenance, report);
      if (member.name === 'diskStore' && child.text && !('path' in element)) {
        report.warn(settings, member.name, 'the text inside <diskStore> is ignored. Write <diskStore path="…"/>.');
      }
      if (member.repeats) ((settings[member.name] ??= []) as Settings[]).push(element);
      else {
        if (member.name in settings && DECLARED_ONCE.includes(member.name)) {
          report.fault(settings, member.name, `<${member.name}> is declared more than once.`);
        } else if (member.name in settings) {
          report.warn(settings, member.name, `<${member.name}> is declared more than once. The last one is used.`);
        }
        settings[member.name] = element;
      }
    }
  }
  return settings;
}

function cacheLabel({ name, attributes }: TreeNode): string | undefined {
  const named = attributes.find((each) => each.name.toLowerCase() === 'name');
  return labelOf({ name: named?.value }, name.toLowerCase() !== 'cache');
}

function attribute(
  member: Member,
  value: unknown,
  provenance: Provenance,
  line: number | undefined,
  warn: (message: string) => void,
): unknown {
  if (typeof value !== 'string') return value;
  let text = value;
  if (provenance.from === 'file') {
    // Elsewhere an unset token is refused as a bad value or, in a path, reported when that is resolved.
    const isFreeText = member.kind === 'string' && member.choices === undefined && member.name !== 'path';
    text = substitute(value, provenance.properties, (token, filling) => {
      provenance.budget.addText(line, filling ?? '');
      if (filling === undefined && isFreeText)
        warn(`${member.name} uses ${token}, which is not set. It is left as it is.`);
    });
  }
  if (member.choices !== undefined) return choice(member, member.choices, text, warn);
  if (member.kind === 'string') return member.name === 'class' ? text.trim() : text;
  if (member.kind === 'size' || member.kind === 'sizeOrShare') {
    const bytes = size(member, text, warn);
    if (bytes === 0 && provenance.from === 'file')
      warn(`${member.name} is 0, which is taken as not set. Ehcache refuses this.`);
    return bytes;
  }
  if (provenance.from === 'code') return text;
  if (member.kind === 'boolean') return /^\s*(true|false)\s*$/i.test(text) ? /true/i.test(text) : text;
  return wholeNumber(member, text, warn);
}

function choice(member: Member, choices: readonly string[], text: string, warn: (message: string) => void): string {
  const fold = (word: string): string => replaceEach(word.trim().toLowerCase(), /[-_]+/g, () => '');
  const folded = fold(text);
  const found = choices.find((each) => fold(each) === folded);
  if (found !== undefined || member.name !== 'memoryStoreEvictionPolicy') return found ?? text;
  warn(`${member.name} "${text}" is not one of ${choices.join(', ')}, so LRU is used.${didYouMean(text, choices)}`);
  return 'LRU';
}

/** The schema lets `10.000` pass, though a size with no unit has no fraction. */
function size(member: Member, text: string, warn: (message: string) => void): number | string {
  if (/^\d+\.\d+\s*b?$/i.test(text.trim())) {
    warn(`${member.name} "${text}" is not a whole number of bytes, so 0 is used. Write a size such as 10000 or 1.5G.`);
  }
  return parseSize(text) ?? text;
}

/**
 * A decimal point is not read from text: whether `1.000` is one or a thousand depends on who wrote it. A fraction of a
 * second can be written as `500e-3`.
 */
export function wholeNumber(member: Member, text: string, warn: (message: string) => void): number | string {
  const digits = text.trim();
  if (member.kind === 'number' && /^\d+e-\d+$/.test(digits)) return Number(digits);
  if (!/^([-+]?\d+|0x[\da-f]+)$/i.test(digits)) return text;
  const number = Number(digits) + 0;
  if (/^\+?0+[1-9]/.test(digits)) {
    warn(`${member.name}="${digits}" has a leading zero. It is read as decimal ${number}, where Java reads octal.`);
  }
  return number;
}
