import { show } from '../core/arguments';
import { Log } from '../core/logger';
import { EVICTION_POLICIES } from './generated/choices';

/**
 * The name of a built-in eviction policy.
 * @useDeclaredType
 */
export type MemoryStoreEvictionPolicy = keyof typeof EVICTION_POLICIES;

/** The built-in eviction policies. Each is its own name: `MemoryStoreEvictionPolicy.LFU` is `'LFU'`. */
export const MemoryStoreEvictionPolicy = Object.freeze({
  ...EVICTION_POLICIES,

  /** The policy of that name, in any letter case. As in Ehcache, any other name gives LRU, with a warning. */
  fromString(this: void, name: string | null): MemoryStoreEvictionPolicy {
    const names = Object.values(EVICTION_POLICIES);
    const found = names.find((each) => each === String(name).trim().toUpperCase());
    if (found !== undefined) return found;
    new Log(undefined).warn(`The eviction policy ${show(name)} is not one of ${names.join(', ')}, so LRU is used.`);
    return 'LRU';
  },
});
