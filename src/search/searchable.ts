import type { CacheConfiguration } from '../config/cache-configuration';
import { parsePropertyPath, type PathStep } from '../config/property-path';
import type { Element } from '../core/element';
import { CacheException, messageOf, SearchException } from '../core/errors';
import type { AttributeExtractor } from '../core/plug-ins';
import { didYouMean } from '../core/spelling';
import type { AttributeReader } from './criteria';

/** A cache's entries and attributes, as a query sees them. */
export class Searchable {
  readonly #extractors = new Map<string, (element: Element) => unknown>();

  /** `custom` has the extractors that `class=` made, by attribute. */
  constructor(
    configuration: CacheConfiguration,
    private readonly liveEntries: () => Iterable<Element>,
    custom: ReadonlyMap<string, AttributeExtractor> = new Map(),
  ) {
    const settings = configuration.settings.searchable;
    if (settings === undefined) {
      throw new CacheException(`The cache "${configuration.getName()}" cannot be searched. Give it <searchable/>.`);
    }
    if (settings.keys !== false) this.#extractors.set('key', ({ key }) => key);
    if (settings.values !== false) this.#extractors.set('value', ({ value }) => value);
    for (const { name, expression, class: className } of settings.searchAttribute ?? []) {
      const extractor = custom.get(name);
      if (typeof extractor === 'function') this.#extractors.set(name, (element) => extractor(element, name));
      else if (extractor !== undefined) this.#extractors.set(name, (element) => extractor.attributeFor(element, name));
      else if (expression) this.#extractors.set(name, byPath(expression));
      else if (!className) this.#extractors.set(name, ({ key, value }) => property(value, name) ?? property(key, name));
    }
  }

  get names(): string[] {
    return [...this.#extractors.keys()];
  }

  checkAttribute(name: string): void {
    if (this.#extractors.has(name)) return;
    const hint = didYouMean(name, this.names) || ` The attributes are ${this.names.join(', ') || 'none'}.`;
    throw new SearchException(`There is no search attribute "${name}".${hint}`);
  }

  /** An entry with a null value is never found, as in Ehcache. */
  *entries(): Generator<Element> {
    for (const element of this.liveEntries()) if (element.value !== null) yield element;
  }

  readerFor(element: Element): AttributeReader {
    return (name) => {
      try {
        return this.#extractors.get(name)!(element) ?? null;
      } catch (cause) {
        throw new SearchException(`The attribute "${name}" cannot be read: ${messageOf(cause)}`, { cause });
      }
    };
  }
}

function byPath(expression: string): (element: Element) => unknown {
  const { root, steps } = parsePropertyPath(expression)!;
  return (element) => steps.reduce(follow, root === 'element' ? element : element[root]);
}

/** Only a getter is ever called. Where there is none, `getAge()` reads `age`, so a path from Java fits plain data. */
function follow(holder: unknown, { name, isCall }: PathStep): unknown {
  if (holder === null || holder === undefined) return undefined;
  const member = (holder as Record<string, unknown>)[name];
  const [, subject] = /^(?:get|is|has)([A-Z]\w*)$/.exec(name) ?? [];
  if (typeof member === 'function') {
    if (isCall && (subject !== undefined || name === 'toString')) return (member as () => unknown).call(holder);
    throw new Error(`${name} is a function, and a path calls only getters, such as getName().`);
  }
  if (member !== undefined || !isCall || subject === undefined) return member;
  return follow(holder, { name: subject[0].toLowerCase() + subject.slice(1), isCall: false });
}

/** The property of that name, or what its getter gives. */
function property(holder: unknown, name: string): unknown {
  if (typeof holder !== 'object' || holder === null) return undefined;
  const capitalized = name.charAt(0).toUpperCase() + name.slice(1);
  const member = [name, `get${capitalized}`, `is${capitalized}`].find((each) => each in holder);
  return member === undefined ? undefined : follow(holder, { name: member, isCall: true });
}
