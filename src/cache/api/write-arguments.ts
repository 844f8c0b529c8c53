// Reads the arguments of a write into a mutation.
import { checkOptions, listOf, show } from '../../core/arguments';
import { sharedSymbol } from '../../core/copies';
import { Element } from '../../core/element';
import { lifespanFrom, NO_TAGS, PUT_OPTIONS, type PutOptions, tagsFrom } from '../../core/entry-options';
import { IllegalArgumentException } from '../../core/errors';
import { historyOf } from '../../core/history';
import { distinct } from '../../core/key-map';
import { idOf } from '../../core/keys';
import { type Change, checkValue, type Mutation, mutationOf } from '../../engine/mutation';

const CONTINUED: unique symbol = sharedSymbol('the entry that a write continues') as never;

/** Options, which pass through decorators, for a write that keeps an entry's tags, deadlines and history. */
export function keepingTimesOf(element: Element): PutOptions {
  return { [CONTINUED]: element } as PutOptions;
}

/** Reads `(element)` or `(key, value, options?)`. Options beside an element fill in what it leaves open. */
export function mutationFrom(first: unknown, second: unknown, third: unknown, change: Change): Mutation {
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
      const history = historyOf(old.getVersion(), old.getHitCount());
      return mutationOf({ id, value, own: old.ownLifespan, tags: old.getTags(), times, history }, change);
    }
    const [otherLifespan, otherTags] = [lifespanFrom(options as PutOptions), tagsFrom(options as PutOptions)];
    own ??= otherLifespan;
    tags = tags.length === 0 ? otherTags : Object.freeze(distinct([...tags, ...otherTags]));
  }
  const isLocalOnly =
    (element !== undefined && second === true) || (options as PutOptions | undefined)?.doNotNotifyCacheReplicators;
  // As in Ehcache, only a quiet write keeps the hits of an element that is put back.
  const history = element && historyOf(element.getVersion(), change.isQuiet ? element.getHitCount() : 0);
  return mutationOf({ id, value, own, tags, history }, isLocalOnly ? localOnly(change) : change);
}

/** Reads the elements or `[key, value]` pairs of a bulk write. */
export function mutationsFrom(entries: Iterable<unknown>, options: unknown, change: Change): Mutation[] {
  return listOf('The entries', entries).map((entry) => {
    if (entry instanceof Element) return mutationFrom(entry, options, undefined, change);
    if (Array.isArray(entry) && entry.length === 2) return mutationFrom(entry[0], entry[1], options, change);
    throw new IllegalArgumentException(`An entry must be an Element or [key, value]; got ${show(entry)}.`);
  });
}

export function localOnly({ cause, isQuiet }: Change): Change {
  return { origin: 'local only', cause, isQuiet };
}
