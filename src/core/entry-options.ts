import { types } from 'node:util';
import { checkAmount, checkBoolean, listOf, show } from './arguments';
import { IllegalArgumentException } from './errors';
import { distinct } from './key-map';
import { ETERNAL, type Lifespan } from './lifespan';

/** What an entry can be given beside its key and value. An entry with any lifetime of its own ignores the cache's. */
export interface ElementOptions {
  /** How long the entry lives after it is put; 0 is no limit. */
  timeToLiveSeconds?: number;
  /** How long the entry lives after it was last put or read; 0 is no limit. */
  timeToIdleSeconds?: number;
  /** `true`: the entry never expires, whatever else is given. */
  eternal?: boolean;
  /** The last moment at which the entry is alive, as a date or in epoch milliseconds. */
  expiresAt?: Date | number;
  /** Names under which `removeByTag` finds the entry. */
  tags?: Iterable<string>;
}

/** The options of `put` and the other writes: the entry's own lifetime and tags, and whether it is replicated. */
export interface PutOptions extends ElementOptions {
  /** Keeps the change from other processes, in a replicated cache. */
  doNotNotifyCacheReplicators?: boolean;
}

export const ELEMENT_OPTIONS = ['timeToLiveSeconds', 'timeToIdleSeconds', 'eternal', 'expiresAt', 'tags'];
export const PUT_OPTIONS = [...ELEMENT_OPTIONS, 'doNotNotifyCacheReplicators'];

export const NO_TAGS: readonly string[] = Object.freeze([]);

/** The lifespan that the options ask for; undefined leaves it to the cache. */
export function lifespanFrom(options: ElementOptions): Lifespan | undefined {
  const { timeToLiveSeconds: live, timeToIdleSeconds: idle, eternal, expiresAt } = options;
  const isEternal = eternal !== undefined && checkBoolean('eternal', eternal);
  if (live === undefined && idle === undefined && expiresAt === undefined) return isEternal ? ETERNAL : undefined;
  const lifespan = {
    timeToLiveSeconds: live === undefined ? 0 : checkAmount('timeToLiveSeconds', live),
    timeToIdleSeconds: idle === undefined ? 0 : checkAmount('timeToIdleSeconds', idle),
    expiresAt: expiresAt === undefined ? Infinity : checkMoment(expiresAt),
  };
  return isEternal ? ETERNAL : lifespan;
}

export function tagsFrom({ tags }: ElementOptions): readonly string[] {
  if (tags === undefined) return NO_TAGS;
  return Object.freeze(distinct(listOf('tags', tags).map(checkTag)));
}

export function checkTag(tag: unknown): string {
  if (typeof tag === 'string') return tag;
  throw new IllegalArgumentException(`A tag must be a string; got ${show(tag)}.`);
}

function checkMoment(moment: unknown): number {
  const millis = types.isDate(moment) ? moment.getTime() : moment;
  if (typeof millis === 'number' && !Number.isNaN(millis)) return millis;
  throw new IllegalArgumentException(`expiresAt must be a date or epoch milliseconds; got ${show(moment)}.`);
}
