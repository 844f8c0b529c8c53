import type { KeyId } from '../../core/keys';
import { deadlineOf } from '../../core/lifespan';
import type { CacheParts } from '../clustered/layout';
import type { Patience } from '../clustered/nonstop';
import { type StoredEntry, warnOfUnreadable } from '../clustered/stored-entry';
import { parseRecord } from '../layout-1/records';
import type { Buckets } from '../layout-2/buckets';
import { BEGIN_IMPORT, END_IMPORT, EPOCH, IMPORT, IS_UNMOVED } from '../layout-2/import-scripts';
import { bodyOf, lifetimesOf } from '../layout-2/records';
import { textOf } from '../redis/messages';
import type { Fence } from './fence';
import { FINISH, FREEZE, NEXT_PAGE, PROPOSE } from './fence-scripts';

type Page = [cursor: Buffer, entries: [key: Buffer, metadata: Buffer, value: Buffer][]];

/** Values are moved as they are, so a process need not know their classes. */
const AS_BYTES = { decode: (bytes: Buffer) => bytes };

/**
 * Moves a cache from layout 1 to layout 2, under traffic.
 *
 * The buckets are emptied, and then layout 1 is frozen in one step. From then on all processes use layout 2, and each pulls a key
 * over before it first touches it. One process at a time moves the rest, and deletes each entry only once its bucket has it.
 */
export class Mover {
  constructor(
    private readonly cache: CacheParts,
    private readonly fence: Fence,
    private readonly buckets: Buckets,
  ) {}

  async freeze(): Promise<void> {
    const [{ fence }, { ids }, { all }] = [this, this.cache, this.buckets];
    const epochs = await Promise.all(all.map((bucket) => bucket.run(EPOCH, [''], 'background')));
    const move = await fence.run<Buffer | null>(PROPOSE, [ids.next()], 'background');
    if (move === null) return;
    const begun = await Promise.all(
      all.map((bucket, at) => bucket.run(BEGIN_IMPORT, [move, epochs[at].payload as Buffer], 'background')),
    );
    if (begun.every(({ code }) => code === 'y'))
      await fence.run(FREEZE, [move, fence.channel, ids.next()], 'background');
  }

  /** Resolves when layout 2 has what layout 1 had of these printed keys. */
  async pull(keys: readonly string[]): Promise<void> {
    const records = await this.fence.peek(keys);
    await Promise.all(keys.map((key, at) => this.#import(key, records[2 * at], records[2 * at + 1], 'normal')));
  }

  /** The key's entry, if it is alive in layout 1 and layout 2 has yet to take or refuse it. It writes nothing. */
  async readInPlace(id: KeyId): Promise<StoredEntry | undefined> {
    const [key, { codec, lifetimes, log }] = [textOf(id), this.cache];
    const [metadata, value] = await this.fence.peek([key]);
    if (metadata === null || value === null) return undefined;
    if ((await this.buckets.of(key).runOnKey(IS_UNMOVED, [key])).code !== 'y') return undefined;
    try {
      const entry = parseRecord(id, metadata, value, codec);
      const deadline = deadlineOf(entry.own ?? lifetimes.defaults, entry.times.created, entry.times.accessed);
      return lifetimes.tick() <= deadline ? entry : undefined;
    } catch (error) {
      return warnOfUnreadable(error, log);
    }
  }

  /** Moves all that is left, unless another process is doing that. */
  async moveRest(): Promise<void> {
    const { fence } = this;
    for (let args: (string | Buffer)[] = ['0']; ;) {
      const page = await fence.run<Page | Buffer | null>(NEXT_PAGE, [this.cache.ids.sender, ...args], 'background');
      if (page === null) return;
      if (!Array.isArray(page)) break;
      const [cursor, entries] = page;
      await Promise.all(entries.map(([key, ...record]) => this.#import(key.toString(), ...record, 'background')));
      args = [cursor, ...entries.map(([key]) => key)];
    }
    await Promise.all(this.buckets.all.map((bucket) => bucket.run(END_IMPORT, [''], 'background')));
    await this.finish();
  }

  finish(): Promise<unknown> {
    return this.fence.run(FINISH, [], 'background');
  }

  async #import(key: string, metadata: Buffer | null, value: Buffer | null, patience: Patience): Promise<unknown> {
    if (metadata === null || value === null) return undefined;
    let args: (string | Buffer)[];
    try {
      const entry = parseRecord(key, metadata, value, AS_BYTES);
      args = [key, lifetimesOf(entry.own), bodyOf(entry, value)];
    } catch (error) {
      return warnOfUnreadable(error, this.cache.log);
    }
    return this.buckets.of(key).runOnKey(IMPORT, args, patience);
  }
}
