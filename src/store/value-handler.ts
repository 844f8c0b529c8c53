import { show } from '../core/arguments';
import { CacheException, IllegalArgumentException, messageOf } from '../core/errors';
import { type KeyId, keyOf } from '../core/keys';
import type { Log } from '../core/logger';
import type { Weigher } from '../core/plug-ins';
import type { ValueCodec } from './codec/value-codec';
import { Shapes } from './object-layout';
import { estimateEntry, estimateTags, type WalkLimits } from './size-estimate';

/** How entries on the heap are weighed. */
export interface Weighing extends WalkLimits {
  readonly weigher: Weigher | undefined;
  /** Whose tags count towards the heap's bytes. They stay in memory wherever the value is. */
  readonly tagsOf: 'no entry' | 'entries on the heap' | 'all entries';
}

/** Encodes, decodes and weighs a store's values. Any of that may run users' code; a failure is warned of once. */
export class ValueHandler {
  /** Undefined while nothing is weighed. */
  weighing: Weighing | undefined;
  /** For a size that is asked for while nothing is weighed. Set when the store opens. */
  measuring!: Weighing;
  readonly #shapes = new Shapes();

  constructor(
    private readonly codec: ValueCodec,
    private readonly log: Log,
  ) {}

  /** Undefined if the value cannot leave the heap. */
  encode(value: unknown): Buffer | undefined {
    try {
      return this.codec.encode(value);
    } catch (error) {
      const consequence =
        'Such entries stay on the heap only, and are evicted when it is full. They do not survive a restart.';
      this.log.warnOnce('encode', `A value cannot leave the heap: ${messageOf(error)} ${consequence}`);
      return undefined;
    }
  }

  encodeOrThrow(value: unknown, destination = 'disk'): Buffer {
    try {
      return this.codec.encode(value);
    } catch (cause) {
      throw new CacheException(`The value cannot be written to ${destination}: ${messageOf(cause)}`, { cause });
    }
  }

  /** Undefined if the value is lost. */
  decode(bytes: Buffer | undefined): unknown {
    try {
      return bytes && this.codec.decode(bytes);
    } catch (error) {
      this.log.warnOnce('decode', `A stored value cannot be read, and is dropped: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** For a write, which the weigher's error stops. */
  weigh(id: KeyId, value: unknown, weighing = this.weighing): number {
    if (weighing?.weigher === undefined) return weighing === undefined ? 0 : this.#estimate(id, value, weighing);
    const weight: unknown = weighing.weigher.call(undefined, keyOf(id), value);
    if (typeof weight === 'number' && weight >= 0 && weight <= Number.MAX_SAFE_INTEGER) return Math.ceil(weight);
    throw new IllegalArgumentException(`The weigher must return a number of bytes, 0 or more; got ${show(weight)}.`);
  }

  weighTags(tags: readonly string[]): number {
    return tags.length === 0 || (this.weighing?.tagsOf ?? 'no entry') === 'no entry' ? 0 : estimateTags(tags);
  }

  /** For an entry that is in the cache already. Never throws. */
  weighStored(id: KeyId, value: unknown, weighing = this.weighing): number {
    try {
      return this.weigh(id, value, weighing);
    } catch (error) {
      this.log.warnOnce('weigher', `The weigher failed, so an estimate is used: ${messageOf(error)}`);
      return this.#estimate(id, value, weighing!);
    }
  }

  #estimate(id: KeyId, value: unknown, limits: WalkLimits): number {
    const { bytes, objects } = estimateEntry(id, value, limits, this.#shapes);
    if (objects > limits.maxDepth) {
      const outcome = limits.aborts ? 'Only that many are counted' : 'Sizing such entries is slow';
      const remedy = 'Raise maxDepth of <sizeOfPolicy>, or give the cache a weigher';
      this.log.warnOnce('depth', `A value has more than ${limits.maxDepth} objects. ${outcome}. ${remedy}.`);
    }
    return bytes;
  }
}
