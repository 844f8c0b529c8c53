// The operations that go over all the entries of one bucket, in pages, so that Redis is never held for long.
import type { Log } from '../../core/logger';
import { Kind } from '../redis/messages';
import type { Bucket } from './bucket';
import { CLEAR, KEYS, SIZE } from './entry-scripts';
import type { BatchScript } from './lua/batch';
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

/** Runs one of the selection scripts to its end. `args` are those that come before its place. */
export async function endSelected(
  bucket: Bucket,
  script: BatchScript,
  args: readonly string[],
  onPage: (keys: Buffer[]) => void,
  log: Log,
): Promise<void> {
  let { connections } = bucket.route;
  for (let [began, after]: (string | Buffer)[] = ['', ''], rebuilds = 0; ;) {
    const { code, payload } = await bucket.run(script, [...args, began, after], 'bulk');
    const [stamp, next, ended] = payload as [number, Buffer, Buffer[]];
    // A cursor means nothing to another server.
    const isLost: boolean = after.length > 0 && connections !== bucket.route.connections;
    ({ connections } = bucket.route);
    [began, after] = [String(stamp), isLost ? '' : next];
    onPage(ended);
    if (code === 'y' && !isLost) return;
    if (code === 'P' && !(++rebuilds <= 2 && (await rebuildIndexes(bucket, 'bulk')))) break;
  }
  const reason =
    'Redis has evicted the index of its tags and keys, and it cannot be rebuilt (that needs SCAN, and room)';
  log.warnOnce('tags', `${reason}, so a removal by tag or prefix has removed other entries too.`);
  await bucket.run(CLEAR, [Kind.Emptied], 'bulk');
}
