// Which buckets a cache has, and which has a key. Every process must find the same, so this is part of the format.
import { SLOTS, slotOf } from '../redis/slots';

export const CLUSTER_BUCKETS = 16;

/**
 * What the keys of each bucket begin with. On a Cluster, the nth bucket has the lowest number that puts it in the nth sixteenth
 * of the slots, so that any even split of those spreads the cache.
 */
export function bucketPrefixes(keyPrefix: string, cacheName: string, isCluster: boolean): string[] {
  const prefixOf = (number: number): string => `${keyPrefix}ehcache:2:{${cacheName}:${number}}:`;
  // A hash tag in the user's prefix comes before ours.
  if (!isCluster || /\{.*\}/s.test(keyPrefix)) return [prefixOf(0)];
  const prefixes = new Array<string>(CLUSTER_BUCKETS);
  for (let number = 0, found = 0; found < CLUSTER_BUCKETS; number++) {
    const index = Math.floor((slotOf(prefixOf(number)) * CLUSTER_BUCKETS) / SLOTS);
    if (prefixes[index] === undefined) [prefixes[index], found] = [prefixOf(number), found + 1];
  }
  return prefixes;
}

/** The top four bits of the printed key's FNV-1a hash, over its UTF-16 units, after one more mixing. */
export function bucketIndexOf(key: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return Math.imul(hash ^ (hash >>> 16), 0x9e3779b1) >>> 28;
}
