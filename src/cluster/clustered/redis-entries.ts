import type { RedisArgument } from 'redis';
import type { CacheConfiguration } from '../../config/cache-configuration';
import type { Element } from '../../core/element';
import { messageOf } from '../../core/errors';
import { KeySet } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import { deadlineOf } from '../../core/lifespan';
import type { Log } from '../../core/logger';
import type { ValueCodec } from '../../store/codec/value-codec';
import type { Lifetimes } from '../../store/lifetimes';
import type { Channel } from '../redis/channel';
import { idIn, textOf } from '../redis/messages';
import { MAX_SKEW_MILLIS } from '../redis/script';
import type { Attempt, Nonstop } from './nonstop';
import { elementFor, parseRecord, printMetadata, type RecordReply, type StoredEntry, encodeTag } from './records';

/** What the script tests: nothing; that the key is absent or present; `=` and its entry's version; or `@` and its lease. */
export type Guard = '' | 'absent' | 'present' | `=${string}` | `@${string}`;

export interface WriteReply {
  readonly outcome: 'refused' | 'added' | 'updated';
  /** What was there, if the guard is `absent` or `present`, or it was asked for. */
  readonly old: RecordReply;
}

export interface RemoveReply {
  readonly outcome: 'refused' | 'absent' | 'removed';
  readonly old: RecordReply;
}

/** How many entries the script removes by tag, or sweeps, in one call. */
export const PAGE = 500;
const flag = (value: boolean): string => (value ? '1' : '');

/** The commands on the entries of one cache, and their replies. It keeps nothing, counts nothing and fires no event. */
export class RedisEntries {
  constructor(
    private readonly channel: Channel,
    private readonly nonstop: Nonstop,
    private readonly cache: { configuration: CacheConfiguration; lifetimes: Lifetimes; codec: ValueCodec; log: Log },
  ) {}

  /** Runs an operation of the script, within the time that `<nonstop>` allows. */
  run<T>(operation: string, args: readonly RedisArgument[], attempt?: Attempt): Promise<T> {
    return this.nonstop.attempt(() => this.channel.run(operation, args), attempt) as Promise<T>;
  }

  /**
   * The script is needed only if the read changes something: idle time, the order of eviction, or an entry that has expired or lies in the future.
   * `lastUse` gives the time of a near hit that Redis has yet to hear of.
   */
  async read(id: KeyId, isQuiet: boolean, lastUse: () => number | undefined): Promise<StoredEntry | undefined> {
    const { lifetimes, configuration } = this.cache;
    const key = textOf(id);
    if (isQuiet || (lifetimes.defaults.timeToIdleSeconds === 0 && !configuration.settings.maxEntriesInCache)) {
      const [metadata, value] = (await this.nonstop.attempt(() => this.channel.peek(key))) as (Buffer | null)[];
      const entry = metadata === null ? undefined : this.decode(id, [metadata, value ?? Buffer.alloc(0)]);
      if (entry === undefined) return undefined;
      const lifespan = entry.own ?? lifetimes.defaults;
      const [now, { created, accessed }] = [lifetimes.tick(), entry.times];
      const isCurrent =
        now <= deadlineOf(lifespan, created, accessed) && Math.max(created, accessed) <= now + MAX_SKEW_MILLIS;
      if (isCurrent && (isQuiet || lifespan.timeToIdleSeconds === 0)) return entry;
    }
    return this.decode(id, await this.run('get', [key, flag(!isQuiet), String(lastUse() ?? '')]));
  }

  async has(id: KeyId, isLiveOnly: boolean): Promise<boolean> {
    return (await this.run(isLiveOnly ? 'has' : 'exists', [textOf(id)])) === 1;
  }

  async keys(isLiveOnly: boolean): Promise<KeyId[]> {
    const ids = new KeySet<KeyId>();
    for (let cursor: string | undefined; cursor !== '0';) {
      const args: string[] = [cursor ?? '0', flag(isLiveOnly)];
      const [next, keys] = await this.run<[Buffer, Buffer[]]>('keys', args, { isBulk: true });
      for (const key of keys) {
        try {
          ids.add(idIn(key));
        } catch {
          this.cache.log.warnOnce('key', 'A key in Redis cannot be read, so it is left out.');
        }
      }
      cursor = next.toString();
    }
    return [...ids];
  }

  async write(
    entry: StoredEntry,
    bytes: Buffer,
    guard: Guard,
    isQuiet: boolean,
    wantsOld: boolean,
  ): Promise<WriteReply> {
    const args = [textOf(entry.id), printMetadata(entry), bytes, guard, flag(isQuiet), flag(wantsOld)];
    const [status, old] = await this.run<[number, RecordReply]>('put', args, { isOnce: guard !== '' });
    return { outcome: (['refused', 'added', 'updated'] as const)[status], old };
  }

  async remove(id: KeyId, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<RemoveReply> {
    const args = [textOf(id), guard, flag(isQuiet), flag(wantsOld)];
    const [status, old] = await this.run<[number, RecordReply]>('remove', args, { isOnce: guard !== '' });
    return { outcome: status < 0 ? 'refused' : status === 0 ? 'absent' : 'removed', old };
  }

  /** Removes up to a page of the tag's entries, and gives their keys. The first page also ends the leases of its loads. */
  async removeTagged(tag: string, isFirstPage: boolean): Promise<KeyId[]> {
    const args = [encodeTag(tag), flag(isFirstPage), JSON.stringify(tag)];
    return (await this.run<Buffer[]>('untag', args, { isBulk: true })).map(idIn);
  }

  /** Moves the times of the entries that this process wrote back, in pages, after its clock was set back at the time `since`. */
  async rewind(millis: number, since: number): Promise<void> {
    for (let cursor: string | undefined; cursor !== '0';) {
      const args: string[] = [cursor ?? '0', String(millis), String(since)];
      cursor = String(await this.run<Buffer>('rewind', args, { isBulk: true }));
    }
  }

  /** Undefined if there is none, or if it cannot be decoded, which is warned of. */
  decode(id: KeyId, [metadata, bytes]: RecordReply): StoredEntry | undefined {
    try {
      return metadata && parseRecord(id, metadata, bytes!, this.cache.codec);
    } catch (error) {
      this.cache.log.warnOnce('record', `An entry in Redis cannot be read, so it is a miss: ${messageOf(error)}`);
      return undefined;
    }
  }

  elementOf(entry: StoredEntry | undefined): Element | null {
    return entry === undefined ? null : elementFor(entry, this.cache.lifetimes.defaults);
  }
}
