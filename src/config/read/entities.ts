// The document type and entities are dealt with here, before the reader sees the text, so that nothing external is ever
// read, expansion is bounded before it is done, and every line keeps its number.
import { replaceEach } from '../text';
import { lineCounter, MAX_BYTES, MAX_DEPTH, unreadable } from './tree';

const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const REFERENCE = /&([\p{L}_:][\p{L}\p{N}_:.-]{0,9999});/gu;
const CHARACTER_REFERENCE = /&(?:#(\d+)|#x([\da-fA-F]+)|(\w+));/g;
const OPAQUE = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)/s.source;
/** Without the `u` flag, under which a long comment would overflow the stack of V8's matcher. */
const OPAQUE_OR_REFERENCE = new RegExp(`${OPAQUE}|&([^\\s&;<]{1,10000});`, 'gs');

/** An entity's text, or null for an external one. */
type Entities = Map<string, string | null>;

/** What an entity expands to: the characters that are read on the way, and the levels of entities in it. */
interface Extent {
  size: number;
  height: number;
}

/** The document without its declaration, document type and comments, and with its own entities expanded. */
export function expandEntities(document: string, file: string | undefined): string {
  const fail = (offset: number, message: string): never => {
    throw unreadable(file, lineCounter(document)(offset), message);
  };
  const entities: Entities = new Map();
  const text = blankProlog(document, entities, fail);
  const extents = new Map<string, Extent>();
  let total = text.length;

  const extentOf = (name: string, offset: number, depth: number): Extent => {
    if (PREDEFINED.has(name)) return { size: name.length + 2, height: 0 };
    const value = entities.get(name);
    if (value === undefined) return fail(offset, `the entity &${name}; is not declared. Write a plain "&" as &amp;.`);
    if (value === null)
      return fail(offset, `&${name}; is an external entity, and those are never read. Paste its content in.`);
    let extent = extents.get(name);
    if (depth + (extent?.height ?? 1) > MAX_DEPTH + 1)
      return fail(offset, `the entity &${name}; refers to itself, or is nested deeper than ${MAX_DEPTH}.`);
    if (extent !== undefined) return extent;
    extent = { size: value.length, height: 1 };
    for (const [, inner] of value.matchAll(REFERENCE)) {
      const { size, height } = extentOf(inner, offset, depth + 1);
      extent.size += size;
      extent.height = Math.max(extent.height, height + 1);
    }
    extents.set(name, extent);
    return extent;
  };
  const grow = (characters: number, offset: number): void => {
    total += characters;
    if (total > MAX_BYTES) fail(offset, 'entities expand the configuration past the limit of 10 MB.');
  };
  const expand = ([reference, name]: RegExpExecArray): string =>
    PREDEFINED.has(name) ? reference : replaceEach(entities.get(name)!, REFERENCE, expand);
  const escaped = (plain: string, marks: RegExp, offset: number): string =>
    replaceEach(plain, marks, ([mark]) => {
      grow('&#00;'.length - 1, offset);
      return `&#${mark.charCodeAt(0)};`;
    });

  return replaceEach(text, OPAQUE_OR_REFERENCE, (match) => {
    const { 0: whole, index: offset } = match;
    const name = match[1] as string | undefined;
    if (name === undefined) {
      if (!/(-->|\]\]>|\?>)$/.test(whole.slice(-3)))
        fail(offset, `the "${whole.slice(0, whole[1] === '?' ? 2 : 4)}" here is never closed.`);
      if (whole.startsWith('<![')) return escaped(whole.slice('<![CDATA['.length, -3), /[&<>"']/g, offset);
      return blanked(whole);
    }
    if (PREDEFINED.has(name) || whole.search(REFERENCE) !== 0) return whole;
    grow(extentOf(name, offset, 0).size, offset);
    const expansion = replaceEach(expand(match), /\n/g, () => ' ');
    // Text without markup may land inside an attribute, whose quotes it must not close.
    return expansion.includes('<') ? expansion : escaped(expansion, /["']/g, offset);
  });
}

/** An attribute's value as XML defines it: line breaks and tabs are spaces, and references are characters. */
export function attributeValue(raw: string): string {
  const spaced = replaceEach(raw, /[\n\t]+/g, ([run]) => ' '.repeat(run.length));
  return replaceEach(spaced, CHARACTER_REFERENCE, (match) => {
    const [, decimal, hex, name] = match as (string | undefined)[];
    if (name !== undefined) return PREDEFINED.get(name) ?? match[0];
    const code = decimal === undefined ? parseInt(hex!, 16) : Number(decimal);
    return code <= 0x10ffff ? String.fromCodePoint(code) : match[0];
  });
}

/** Only the line breaks, and a space for what was between them. */
function blanked(text: string): string {
  return replaceEach(text, /[^\n]+/g, () => ' ');
}

/** Reads the entities of the document type, if there is one, and replaces it with spaces. */
function blankProlog(text: string, entities: Entities, fail: (offset: number, message: string) => never): string {
  const misc = new RegExp(`\\s+|${OPAQUE}`, 'sy');
  let start = 0;
  while (misc.test(text)) start = misc.lastIndex;
  if (text.slice(start, start + 9).toUpperCase() !== '<!DOCTYPE') return text;

  const part = new RegExp(`${OPAQUE}|<!ENTITY\\s+([^\\s%]+)\\s+(?:"([^"]*)"|'([^']*)')?|"[^"]*"|'[^']*'|[[\\]>]`, 'gs');
  part.lastIndex = start;
  let inSubset = false;
  for (let match = part.exec(text); match !== null; match = part.exec(text)) {
    const [token, name, doubleQuoted, singleQuoted] = match as (string | undefined)[];
    if (name !== undefined && !entities.has(name)) entities.set(name, doubleQuoted ?? singleQuoted ?? null);
    if (token === '[' || token === ']') inSubset = token === '[';
    if (token === '>' && !inSubset) {
      const spaces = replaceEach(text.slice(start, part.lastIndex), /[^\n]+/g, ([run]) => ' '.repeat(run.length));
      return text.slice(0, start) + spaces + text.slice(part.lastIndex);
    }
  }
  return fail(start, 'the <!DOCTYPE here is never closed.');
}
