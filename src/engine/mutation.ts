import { checkOptions, listOf, show } from '../core/arguments';
import { Element } from '../core/element';
import { lifespanFrom, NO_TAGS, PUT_OPTIONS, type PutOptions, tagsFrom } from '../core/entry-options';
import { IllegalArgumentException } from '../core/errors';
import { idOf, type KeyId } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { Prepared } from '../store/compound-store';

/** The arguments of a write, checked and in one form. */
export interface Write {
  readonly id: KeyId;
  readonly value: unknown;
  readonly own: Lifespan | undefined;
  readonly tags: readonly string[];
  /** For an entry whose lifetime began earlier. */
  readonly times?: Prepared['times'];
  /** Other processes are not told of it. */
  readonly isLocalOnly?: boolean;
}

const CONTINUED = Symbol('the entry that a write continues');

/** Options, which pass through decorators, for a write that keeps an entry's tags and deadlines. */
export function keepingTimesOf(element: Element): PutOptions {
  return { [CONTINUED]: element } as PutOptions;
}

/** Reads `(element)` or `(key, value, options?)`. Options beside an element fill in what it leaves open. */
export function writeFrom(first: unknown, second: unknown, third: unknown): Write {
  const element = first instanceof Element ? (first as Element) : undefined;
  const id = idOf(element === undefined ? first : element.key);
  const value = checkValue(element === undefined ? second : element.value);
  const options = element === undefined ? third : typeof second === 'boolean' ? undefined : second;
  let own = element?.ownLifespan;
  let tags = element?.getTags() ?? NO_TAGS;
  if (options !== undefined) {
    checkOptions(options, PUT_OPTIONS);
    const old = (options as { [CONTINUED]?: Element })[CONTINUED];
    if (old !== undefined) {
      const times = { created: old.getCreationTime(), accessed: old.accessed };
      return { id, value, own: old.ownLifespan, tags: old.getTags(), times };
    }
    const [otherLifespan, otherTags] = [lifespanFrom(options as PutOptions), tagsFrom(options as PutOptions)];
    own ??= otherLifespan;
    tags = tags.length === 0 ? otherTags : Object.freeze([...new Set([...tags, ...otherTags])]);
  }
  const isLocalOnly =
    (element !== undefined && second === true) || (options as PutOptions | undefined)?.doNotNotifyCacheReplicators;
  return { id, value, own, tags, isLocalOnly };
}

/** Reads the elements or `[key, value]` pairs of a bulk write. */
export function writesFrom(entries: Iterable<unknown>, options: unknown): Write[] {
  return listOf('The entries', entries).map((entry) => {
    if (entry instanceof Element) return writeFrom(entry, options, undefined);
    if (Array.isArray(entry) && entry.length === 2) return writeFrom(entry[0], entry[1], options);
    throw new IllegalArgumentException(`An entry must be an Element or [key, value]; got ${show(entry)}.`);
  });
}

export function checkValue(value: unknown): unknown {
  if (value !== undefined) return value;
  throw new IllegalArgumentException('undefined is not a value. Store null, or remove the key.');
}
