// Java tells an element's constructors apart by their types. Here it is mostly by the number of arguments.
import { checkAmount, checkBoolean, checkOptions, show } from './arguments';
import { ELEMENT_OPTIONS, type ElementOptions, lifespanFrom, tagsFrom } from './entry-options';
import { IllegalArgumentException } from './errors';
import { checkVersion } from './history';
import type { Lifespan } from './lifespan';

/** What the arguments after the key and the value say about an element. */
export interface ElementArguments {
  readonly own?: Lifespan;
  readonly tags?: readonly string[];
  readonly version?: number;
  readonly created?: number;
  readonly accessed?: number;
  readonly updated?: number;
  readonly hitCount?: number;
}

const FORMS =
  'options; a version; eternal; timeToIdleSeconds and timeToLiveSeconds; eternal and those two; ' +
  'or version, creationTime, lastAccessTime, lastUpdateTime and hitCount';

/** Reads the arguments after the key and the value. */
export function readElementArguments(first: unknown, rest: readonly unknown[]): ElementArguments {
  if (typeof first === 'object' && first !== null) return fromOptions(first);
  switch (rest.length) {
    case 0:
      if (typeof first === 'number') return { version: checkVersion(first) };
      return typeof first === 'boolean' ? { own: lifespanFrom({ eternal: first }) } : fromOptions(first);
    case 1:
      return { own: lifespanOf(first, rest[0]) };
    case 2:
      return { own: optionalLifespanOf(first, rest[0], rest[1]) };
    case 4:
      return pastOf(first, rest[0], rest[1], rest[2], rest[3]);
    case 5:
      // Ehcache ignores the fourth, `nextToLastAccessTime`, too.
      return pastOf(first, rest[0], rest[1], rest[3], rest[4]);
    case 7: {
      const [created, accessed, hitCount, usesDefaults, live, idle, updated] = rest;
      const own = checkBoolean('cacheDefaultLifespan', usesDefaults) ? undefined : lifespanOf(idle, live);
      return { ...pastOf(first, created, accessed, updated, hitCount), own };
    }
    default:
      throw new IllegalArgumentException(
        `After its key and value, an Element takes ${FORMS}. Got ${show([first, ...rest])}.`,
      );
  }
}

function fromOptions(options: unknown): ElementArguments {
  checkOptions(options, ELEMENT_OPTIONS);
  return { own: lifespanFrom(options as ElementOptions), tags: tagsFrom(options as ElementOptions) };
}

function lifespanOf(idle: unknown, live: unknown): Lifespan {
  const timeToIdleSeconds = checkAmount('timeToIdleSeconds', idle);
  return { timeToLiveSeconds: checkAmount('timeToLiveSeconds', live), timeToIdleSeconds, expiresAt: Infinity };
}

/** Null leaves a part open. As in Ehcache, and unlike in the options, a lifetime wins over `eternal`. */
function optionalLifespanOf(eternal: unknown, idle: unknown, live: unknown): Lifespan | undefined {
  const fallback = lifespanFrom({ eternal: (eternal ?? undefined) as boolean | undefined });
  return (idle ?? live ?? undefined) === undefined ? fallback : lifespanOf(idle ?? 0, live ?? 0);
}

function pastOf(...[version, created, accessed, updated, hitCount]: unknown[]): ElementArguments {
  return {
    version: checkVersion(version),
    created: checkAmount('creationTime', created),
    accessed: checkAmount('lastAccessTime', accessed),
    updated: checkAmount('lastUpdateTime', updated),
    hitCount: checkAmount('hitCount', hitCount),
  };
}
