import { keepingAlive } from '../../core/clock';
import { NonStopCacheException } from '../../core/errors';
import type { Patience } from '../clustered/nonstop';
import type { Bucket } from './bucket';
import { END_REBUILD, REBUILD } from './upkeep-scripts';

const MOST_ATTEMPTS = 3;
const running = new WeakMap<Bucket, Promise<boolean>>();

/**
 * Makes a bucket's indexes anew after Redis has evicted one. That scans all the keys of its server. Resolves to false if Redis
 * does not allow it, or keeps evicting them.
 */
export function rebuildIndexes(bucket: Bucket, patience: Patience): Promise<boolean> {
  const attempts = async (): Promise<boolean> => {
    try {
      for (let left = MOST_ATTEMPTS; left > 0; left--) if (await scan(bucket, patience)) return true;
    } catch (error) {
      if (error instanceof NonStopCacheException && !bucket.route.isUp) throw error;
    } finally {
      running.delete(bucket);
    }
    return false;
  };
  if (!running.has(bucket)) running.set(bucket, attempts());
  return patience === 'background' ? running.get(bucket)! : keepingAlive(running.get(bucket)!);
}

async function scan(bucket: Bucket, patience: Patience): Promise<boolean> {
  // A cursor means nothing to another server.
  const { connections } = bucket.route;
  let [first, cursor]: [number | undefined, string] = [undefined, '0'];
  do {
    const { code, payload } = await bucket.run(REBUILD, [cursor], patience);
    if (code === 'y') return true;
    const [number, next] = payload as [number, Buffer];
    if ((first ??= number) !== number || connections !== bucket.route.connections) return false;
    cursor = next.toString();
  } while (cursor !== '0');
  return (await bucket.run(END_REBUILD, [String(first)], patience)).code === 'y';
}
