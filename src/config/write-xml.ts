// Settings as XML that reads back as the same settings.
import type { CacheSettings, ManagerSettings } from './generated/settings';
import { CACHE, type ElementType, MANAGER, type Member } from './schema';

/** What is written of a cache's configuration. */
export interface WritableCache {
  readonly settings: CacheSettings;
  /** What was given in code as an object, which XML cannot say. */
  readonly objectsInUse: readonly string[];
}

/** What is written of a manager's configuration. */
export interface WritableManager {
  readonly settings: ManagerSettings;
  readonly defaultCache: WritableCache | null;
  readonly caches: readonly WritableCache[];
}

const INDENT = '  ';
const ENTITIES: Record<string, string | undefined> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export function managerXml({ settings, defaultCache, caches }: WritableManager): string {
  const defaults = defaultCache === null ? [] : cacheLines('defaultCache', defaultCache);
  const children = defaults.concat(caches.flatMap((cache) => cacheLines('cache', cache)));
  return textOf(['<?xml version="1.0" encoding="UTF-8"?>', ...elementLines('ehcache', MANAGER, settings, children)]);
}

export function cacheXml(cache: WritableCache): string {
  return textOf(cacheLines('cache', cache));
}

function textOf(lines: string[]): string {
  return `${lines.join('\n')}\n`;
}

function cacheLines(tag: string, { settings, objectsInUse }: WritableCache): string[] {
  const note = objectsInUse.length === 0 ? [] : [`<!-- Given in code, and not shown: ${objectsInUse.join(', ')}. -->`];
  return elementLines(tag, CACHE, settings, note);
}

function elementLines(tag: string, type: ElementType | undefined, settings: object, more: string[] = []): string[] {
  const values = settings as Record<string, unknown>;
  const members = (type?.members ?? []).filter(({ name }) => values[name] !== undefined);
  const attributes = members
    .filter((member) => member.kind !== 'element' && !isUnsetSize(member, values[member.name]))
    .map(({ name }) => ` ${name}="${attributeText(values[name] as string | number | boolean, name === 'path')}"`);
  const children = members
    .filter(({ kind }) => kind === 'element')
    .flatMap(({ name, element }) =>
      [values[name]].flat().flatMap((each) => elementLines(name, element, each as object)),
    )
    .concat(more);
  const start = `<${tag}${attributes.join('')}`;
  return children.length === 0 ? [`${start}/>`] : [`${start}>`, ...children.map((line) => INDENT + line), `</${tag}>`];
}

/** Ehcache refuses a size of 0, which says no more than leaving it out. */
function isUnsetSize({ kind }: Member, value: unknown): boolean {
  return value === 0 && kind.startsWith('size');
}

/** The path of a disk store that was given in code still has its tokens. Anything else that looks like one is text. */
function attributeText(value: string | number | boolean, hasTokens: boolean): string {
  if (typeof value === 'number') return numberText(value);
  const text = String(value).replace(/[&<>"\p{Cc}]/gu, (mark) => ENTITIES[mark] ?? `&#${mark.charCodeAt(0)};`);
  // Tokens are filled in only once, so an empty one in the middle keeps text from being taken for a token.
  return hasTokens ? text : text.replaceAll('${', () => '$${:-}{');
}

/** A decimal point is never read from XML, so 1.5 is written as 15e-1. */
function numberText(number: number): string {
  if (Number.isInteger(number)) return BigInt(number).toString();
  const [mantissa, exponent] = number.toExponential().split('e');
  const digits = mantissa.replace('.', '');
  return `${digits}e${Number(exponent) - digits.length + 1}`;
}
