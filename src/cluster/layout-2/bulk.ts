// The operations that go over all the entries of one bucket, in pages, so that Redis is never held for long.
import type { Log } from '../../core/logger';
import { encodeTag, Kind } from '../redis/messages';
import type { Bucket } from './bucket';
import { CLEAR, KEYS, REMOVE_TAGGED, SIZE } from './entry-scripts';
import { rebuildIndexes } from './rebuild';

/** So many keys are looked for before the index is believed to have none that Redis has evicted. */
const SIZE_SAMPLE = 200;

/** The printed keys, some perhaps twice. Where the indexes were evicted and cannot be rebuilt, some are missing. */
export async function keysOf(bucket: Bucket, isLiveOnly: boolean): Promise<Buffer[]> {
  const pages: Buffer[][] = [];
  let { connections } = bucket.route;
  for (let cursor: string | undefined, mayRebuild = true; cursor !== '0';) {
    const { code, payload } = await bucket.run(KEYS, [cursor ?? '0', isLiveOnly ? '1' : ''], 'bulk');
    const [next, keys] = payload as [Buffer, Buffer[]];
    pages.push(keys);
    // A cursor means nothing to another server.
    cursor = cursor === undefined || connections === bucket.route.connections ? next.toString() : undefined;
    ({ connections } = bucket.route);
    if (code !== 'P' || !mayRebuild) continue;
    mayRebuild = false;
    if (await rebuildIndexes(bucket, 'bulk')) cursor = undefined;
  }
  return pages.flat();
}

export async function sizeOf(bucket: Bucket): Promise<number> {
  const { code, payload } = await bucket.run(SIZE, [String(SIZE_SAMPLE)], 'normal');
  if (code === 'y') return payload as number;
  return new Set((await keysOf(bucket, true)).map((key) => key.toString('latin1'))).size;
}

export async function removeTagged(
  bucket: Bucket,
  tag: string,
  onPage: (keys: Buffer[]) => void,
  log: Log,
): Promise<void> {
  for (let [began, after]: (string | Buffer)[] = ['', ''], rebuilds = 0; ;) {
    const { code, payload } = await bucket.run(
      REMOVE_TAGGED,
      [encodeTag(tag), JSON.stringify(tag), began, after],
      'bulk',
    );
    const [stamp, last, removed] = payload as [number, Buffer, Buffer[]];
    [began, after] = [String(stamp), last];
    onPage(removed);
    if (code === 'y') return;
    if (code === 'P' && !(++rebuilds <= 2 && (await rebuildIndexes(bucket, 'bulk')))) break;
  }
  const reason = 'Redis has evicted the index of its tags, and it cannot be rebuilt (that needs SCAN, and room)';
  log.warnOnce('tags', `${reason}, so removeByTag has removed other entries too.`);
  await bucket.run(CLEAR, [Kind.Emptied], 'bulk');
}
