// The document type and entities are dealt with here, before the parser sees the text, so that nothing external is ever
// read, expansion is bounded before it is done, and every line keeps its number.
import { lineFinder, MAX_BYTES, MAX_DEPTH, unreadable } from './tree';

const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const REFERENCE = /&([\p{L}_:][\p{L}\p{N}_:.-]*);/gu;
const OPAQUE = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)/s.source;

/** An entity's text, or null for an external one. */
type Entities = Map<string, string | null>;

/** The document without its declaration, document type and comments, and with its own entities expanded. */
export function expandEntities(document: string, file: string | undefined): string {
  const fail = (offset: number, message: string): never => {
    throw unreadable(file, lineFinder(document)(offset), message);
  };
  const entities: Entities = new Map();
  const text = blankProlog(document, entities, fail);
  const sizes = new Map<string, number>();
  let total = text.length;

  const sizeOf = (name: string, offset: number, depth: number): number => {
    if (PREDEFINED.has(name)) return name.length + 2;
    const value = entities.get(name);
    if (value === undefined) return fail(offset, `the entity &${name}; is not declared. Write a plain "&" as &amp;.`);
    if (value === null)
      return fail(offset, `&${name}; is an external entity, and those are never read. Paste its content in.`);
    if (depth > MAX_DEPTH) return fail(offset, `the entity &${name}; refers to itself, or is nested too deeply.`);
    let size = sizes.get(name);
    if (size === undefined) {
      size = value.length;
      for (const [, inner] of value.matchAll(REFERENCE)) size += sizeOf(inner, offset, depth + 1);
      sizes.set(name, size);
    }
    return size;
  };
  const expand = (reference: string, name: string): string =>
    PREDEFINED.has(name) ? reference : entities.get(name)!.replace(REFERENCE, expand);

  return text.replace(
    new RegExp(`${OPAQUE}|${REFERENCE.source}`, 'gsu'),
    (match, name: string | undefined, offset: number) => {
      if (name === undefined) {
        if (!/(-->|\]\]>|\?>)$/.test(match))
          fail(offset, `the "${match.slice(0, match[1] === '?' ? 2 : 4)}" here is never closed.`);
        if (match.startsWith('<!['))
          return match.slice('<![CDATA['.length, -3).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
        return match.replace(/[^\n]+/g, ' ');
      }
      if (PREDEFINED.has(name)) return match;
      total += sizeOf(name, offset, 0);
      if (total > MAX_BYTES) fail(offset, 'entities expand the configuration past the limit of 10 MB.');
      const expansion = expand(match, name).replaceAll('\n', ' ');
      // Text without markup may land inside an attribute, whose quotes it must not close.
      return expansion.includes('<') ? expansion : expansion.replaceAll('"', '&quot;').replaceAll("'", '&apos;');
    },
  );
}

/** An attribute's value as XML defines it: line breaks and tabs are spaces, and references are characters. */
export function attributeValue(raw: string): string {
  return raw
    .replace(/[\n\t]/g, ' ')
    .replace(/&(?:#(\d+)|#x([\da-fA-F]+)|(\w+));/g, (match, ...groups: (string | undefined)[]) => {
      const [decimal, hex, name] = groups;
      if (name !== undefined) return PREDEFINED.get(name) ?? match;
      const code = decimal === undefined ? parseInt(hex!, 16) : Number(decimal);
      return code <= 0x10ffff ? String.fromCodePoint(code) : match;
    });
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
      return (
        text.slice(0, start) + text.slice(start, part.lastIndex).replace(/[^\n]/g, ' ') + text.slice(part.lastIndex)
      );
    }
  }
  return fail(start, 'the <!DOCTYPE here is never closed.');
}
