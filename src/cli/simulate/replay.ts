import { CACHE } from '../../config/schema';
import { Log } from '../../core/logger';
import { NONE } from '../../store/columns';
import { EntryTable } from '../../store/entry-table';
import { CallbackQueue } from '../../store/callback-queue';
import { createPolicy, type PolicyChoice } from '../../store/policies/index';
import type { Trace } from './trace';

export type PolicyName = Extract<PolicyChoice, string>;

export const POLICIES = CACHE.member('memoryStoreEvictionPolicy')!.choices as readonly PolicyName[];
export const MAX_ENTRIES = new EntryTable(() => {}).maxEntries;

/** How one policy did at one size. */
export interface Run {
  readonly size: number;
  readonly policy: PolicyName;
  readonly hits: number;
  readonly hitRatio: number;
}

/**
 * Reads each key, and puts it on a miss. The policy is the cache's own, and hears just what it would in a cache with only
 * a heap. Since the keys are numbered, an array takes the place of the cache's index, which is several times faster.
 */
export function replay(trace: Trace, size: number, name: PolicyName, onProgress: (reads: number) => void): Run {
  const log = new Log(undefined);
  const table = new EntryTable(() => {});
  const policy = createPolicy(name, table, new CallbackQueue(log), log);
  const slots = new Int32Array(trace.distinctKeys).fill(NONE);

  const hitsIn = (keys: Int32Array): number => {
    let hits = 0;
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      let slot = slots[key];
      if (slot !== NONE) {
        hits++;
        policy.access(slot);
        continue;
      }
      policy.miss?.(key);
      if (table.size < size) slot = table.allocate(key);
      else {
        policy.remove((slot = policy.victim()));
        slots[table.ids[slot] as number] = NONE;
        table.ids[slot] = key;
      }
      policy.add((slots[key] = slot));
    }
    return hits;
  };

  let hits = 0;
  for (const keys of trace.blocks()) {
    if (size < trace.distinctKeys) hits += hitsIn(keys);
    onProgress(keys.length);
  }
  // A cache with room for every key evicts nothing, whatever its policy.
  if (size >= trace.distinctKeys) hits = trace.reads - trace.distinctKeys;
  return { size, policy: name, hits, hitRatio: hits / trace.reads };
}
