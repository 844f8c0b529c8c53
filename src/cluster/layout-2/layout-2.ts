import { KeySet } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import { deadlineOf } from '../../core/lifespan';
import {
  type CacheParts,
  type ClaimReply,
  type Found,
  type Guard,
  type Layout,
  LEASE_MILLIS,
  type LockMode,
  type LockReply,
  type RemoveReply,
  type WriteReply,
} from '../clustered/layout';
import type { Patience } from '../clustered/nonstop';
import { idsIn, MAX_SKEW_MILLIS, type StoredEntry, type TimedEntry, warnOfUnreadable } from '../clustered/stored-entry';
import { refusalOf } from '../redis/failures';
import { encodeTag, Kind, textOf } from '../redis/messages';
import type { Route } from '../redis/route';
import type { Bucket } from './bucket';
import type { Buckets } from './buckets';
import { endSelected, keysOf, sizeOf } from './bulk';
import type { Outcome } from './commands';
import {
  ANNOUNCE,
  CLEAR,
  DROP_STALE,
  EXPIRE,
  PLAIN_PUT,
  PUT,
  READ,
  READ_STALE,
  REMOVE,
  SET_DEADLINE,
  TOUCH,
} from './entry-scripts';
import { EvictionWarning } from './eviction-warning';
import type { Head } from './head';
import { CLAIM, LOCK, RENEW_CLAIM, REVOKE_CLAIMS, UNCLAIM, UNLOCK } from './lease-scripts';
import type { BatchScript } from './lua/batch';
import { bodyOf, isBehind, isRemoved, isStale, lifetimesOf, parseRecord, versionIn } from './records';
import { DROP_ALL_STALE, END_TAGGED, REMOVE_PREFIXED } from './selection-scripts';

const flag = (value: boolean): string => (value ? '1' : '');
const LEASE = String(LEASE_MILLIS);
const [ADDED, UPDATED]: WriteReply[] = [{ outcome: 'added' }, { outcome: 'updated' }];

/** Each entry is a key of its own, which Redis expires and evicts. docs/formats.md describes the keys. */
export class Layout2 implements Layout {
  /** Once an entry with a time to idle of its own has been read, more are expected. */
  #hasSeenIdling = false;
  readonly #evictionWarning: EvictionWarning;

  constructor(
    private readonly buckets: Buckets,
    private readonly cache: CacheParts,
  ) {
    this.#evictionWarning = new EvictionWarning(cache.log);
  }

  routeOf(id: KeyId): Route {
    return this.buckets.of(textOf(id)).route;
  }

  hears(id: KeyId): boolean {
    return this.buckets.areSynced || this.buckets.of(textOf(id)).feed.isSynced;
  }

  read(id: KeyId, isUse: boolean): Promise<StoredEntry | undefined> {
    const key = textOf(id);
    const bucket = this.buckets.of(key);
    if ((isUse && this.#notesUses) || this.buckets.isRetuning(bucket))
      return this.#readByScript(bucket, id, key, isUse);
    return bucket
      .fetch([key])
      .then(({ head, records }) => this.#judge(bucket, id, key, records[0], head, isUse, this.cache.lifetimes.tick()));
  }

  async readAll(ids: readonly KeyId[]): Promise<(StoredEntry | undefined | Error)[]> {
    const asError = (error: unknown): Error => error as Error;
    if (this.#notesUses || this.buckets.all.some((bucket) => this.buckets.isRetuning(bucket)))
      return Promise.all(ids.map((id) => this.read(id, true).catch(asError)));
    const [keys, results] = [ids.map(textOf), new Array<StoredEntry | undefined | Error>(ids.length)];
    const places = new Map<Bucket, number[]>(this.buckets.all.map((bucket) => [bucket, []]));
    keys.forEach((key, at) => places.get(this.buckets.of(key))!.push(at));
    const readBucket = async ([bucket, ats]: [Bucket, number[]]): Promise<unknown> => {
      if (ats.length === 0) return undefined;
      const { head, records } = await bucket.fetch(ats.map((at) => keys[at]));
      const [now, later] = [this.cache.lifetimes.tick(), [] as Promise<unknown>[]];
      ats.forEach((at, index) => {
        const entry = this.#judge(bucket, ids[at], keys[at], records[index], head, true, now);
        if (entry instanceof Promise) later.push(entry.then((found) => (results[at] = found)));
        else results[at] = entry;
      });
      return Promise.all(later);
    };
    await Promise.all(
      [...places].map((each) =>
        readBucket(each).catch((error: Error) => each[1].forEach((at) => (results[at] = error))),
      ),
    );
    return results;
  }

  async has(id: KeyId): Promise<boolean> {
    return (await this.#run(id, READ, ['', ''])).code === 'y';
  }

  async keys(isLiveOnly: boolean): Promise<KeyId[]> {
    const keys = await Promise.all(this.buckets.all.map((bucket) => keysOf(bucket, isLiveOnly)));
    return [...new KeySet(idsIn(keys.flat(), this.cache.log))];
  }

  async size(): Promise<number> {
    return (await Promise.all(this.buckets.all.map(sizeOf))).reduce((sum, size) => sum + size);
  }

  write(entry: TimedEntry, bytes: Buffer, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<WriteReply> {
    const key = textOf(entry.id);
    const body = bodyOf(entry, bytes);
    const isPlain = guard === '' && !isQuiet && !wantsOld && entry.own === undefined && entry.tags.length === 0;
    const args = isPlain ? [key, body] : [key, guard, flag(isQuiet), flag(wantsOld), lifetimesOf(entry.own), body];
    const send = (): Promise<WriteReply> =>
      this.buckets
        .of(key)
        .runOnKey(isPlain ? PLAIN_PUT : PUT, args)
        .then(interpret);
    const interpret = ({ code, payload }: Outcome): WriteReply | Promise<WriteReply> => {
      if (code === 'N') return this.buckets.enforceLimit()?.then(() => ADDED) ?? ADDED;
      if (code === 'F') throw refusalOf((payload as Buffer | undefined)?.toString() ?? 'OOM');
      // The entry that was in the way was lost with the reply.
      if (payload === undefined) return code === 'U' ? UPDATED : guard === 'absent' ? send() : { outcome: 'refused' };
      return { outcome: code === 'U' ? 'updated' : 'refused', old: this.#found(entry.id, payload) };
    };
    return send();
  }

  async remove(id: KeyId, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<RemoveReply> {
    const { code, payload } = await this.#run(id, REMOVE, [guard, flag(isQuiet), flag(wantsOld)]);
    return { outcome: code === 'R' ? 'removed' : code === 'a' ? 'absent' : 'refused', old: this.#found(id, payload) };
  }

  removeTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    return this.#endSelected(END_TAGGED, [encodeTag(tag), JSON.stringify(tag), ''], onPage);
  }

  removePrefixed(prefix: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    return this.#endSelected(REMOVE_PREFIXED, [JSON.stringify(prefix)], onPage);
  }

  async expire(id: KeyId): Promise<boolean> {
    return (await this.#run(id, EXPIRE, [])).code === 'y';
  }

  expireTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    return this.#endSelected(END_TAGGED, [encodeTag(tag), JSON.stringify(tag), '1'], onPage);
  }

  async readStale(id: KeyId): Promise<StoredEntry | undefined> {
    return this.#found(id, (await this.#run(id, READ_STALE, [])).payload)?.entry;
  }

  dropStale(id: KeyId): Promise<unknown> {
    return this.#run(id, DROP_STALE, []);
  }

  dropAllStale(): Promise<void> {
    return this.#endSelected(DROP_ALL_STALE, [], () => {});
  }

  /** Listeners in other processes are to hear of it once, when all buckets are empty. */
  async clear(): Promise<void> {
    const { all } = this.buckets;
    const kind = all.length === 1 ? Kind.Clear : Kind.Emptied;
    const outcomes = await Promise.all(all.map((bucket) => bucket.run(CLEAR, [kind], 'bulk')));
    if (kind === Kind.Emptied) await all[0].run(ANNOUNCE, [Kind.Clear], 'bulk');
    await Promise.all(all.filter((_, at) => outcomes[at].code === 'm').map((bucket) => this.buckets.sweep(bucket)));
  }

  touch(id: KeyId, time: number): Promise<unknown> {
    return this.#run(id, TOUCH, [String(time)], 'background');
  }

  setDeadline(id: KeyId, created: number, deadline: number, slackMillis: number): Promise<unknown> {
    return this.#run(id, SET_DEADLINE, [created, deadline, slackMillis].map(String));
  }

  async claim(id: KeyId, token: string, replaces: string): Promise<ClaimReply> {
    const { code, payload } = await this.#run(id, CLAIM, [token, LEASE, replaces]);
    const found = this.#found(id, payload);
    return code === 'y' ? { isGranted: true, stale: found?.entry } : { isGranted: false, found };
  }

  async renewClaim(id: KeyId, token: string): Promise<boolean> {
    return (await this.#run(id, RENEW_CLAIM, [token, LEASE], 'background')).code === 'y';
  }

  unclaim(id: KeyId, token: string, patience: Patience): Promise<unknown> {
    return this.#run(id, UNCLAIM, [token], patience);
  }

  revokeClaims(): Promise<unknown> {
    return Promise.all(this.buckets.all.map((bucket) => bucket.run(REVOKE_CLAIMS, [''], 'normal')));
  }

  async lock(id: KeyId, token: string, mode: LockMode, isRenewal: boolean): Promise<LockReply> {
    this.#evictionWarning.check(this.routeOf(id));
    const { code } = await this.#run(
      id,
      LOCK,
      [token, LEASE, mode, flag(isRenewal)],
      isRenewal ? 'background' : 'normal',
    );
    return code === 'y' ? 'held' : code === 'w' ? 'waiting' : 'lost';
  }

  async unlock(id: KeyId, token: string, patience: Patience): Promise<boolean> {
    return (await this.#run(id, UNLOCK, [token], patience)).code === 'y';
  }

  /** Whether a read is likely to change something: idle time, or the order of eviction. */
  get #notesUses(): boolean {
    return this.#hasSeenIdling || this.cache.lifetimes.defaults.timeToIdleSeconds > 0 || this.buckets.limit > 0;
  }

  #run(id: KeyId, script: BatchScript, args: readonly string[], patience?: Patience): Promise<Outcome> {
    const key = textOf(id);
    return this.buckets.of(key).runOnKey(script, [key, ...args], patience);
  }

  async #endSelected(script: BatchScript, args: readonly string[], onPage: (ids: KeyId[]) => void): Promise<void> {
    const { log } = this.cache;
    const onKeys = (keys: Buffer[]): void => onPage(idsIn(keys, log));
    await Promise.all(this.buckets.all.map((bucket) => endSelected(bucket, script, args, onKeys, log)));
  }

  /** What a plain read has found. Whatever would have to be changed is left to the script. */
  #judge(
    bucket: Bucket,
    id: KeyId,
    key: string,
    record: Buffer | null,
    head: Head,
    isUse: boolean,
    now: number,
  ): StoredEntry | undefined | Promise<StoredEntry | undefined> {
    const entry = record === null || isRemoved(record, head) || isStale(record) ? undefined : this.#decode(id, record);
    if (entry === undefined) return undefined;
    const lifespan = entry.own ?? entry.inherited ?? this.cache.lifetimes.defaults;
    const { created, accessed } = entry.times;
    const renews = isUse && lifespan.timeToIdleSeconds > 0;
    this.#hasSeenIdling ||= renews;
    if (isBehind(record!, head) || Math.max(created, accessed) > now + MAX_SKEW_MILLIS)
      return this.#readByScript(bucket, id, key, isUse);
    // The answer is known. A second read would come after the writes that have been called for since.
    if (now > deadlineOf(lifespan, created, accessed))
      return bucket.runOnKey(READ, [key, '', '']).then(() => undefined);
    return renews ? bucket.runOnKey(TOUCH, [key, String(now)]).then(() => entry) : entry;
  }

  #readByScript(bucket: Bucket, id: KeyId, key: string, isUse: boolean): Promise<StoredEntry | undefined> {
    return bucket
      .runOnKey(READ, [key, flag(isUse), '1'])
      .then(({ payload }) => (payload === undefined ? undefined : this.#decode(id, payload as Buffer)));
  }

  #found(id: KeyId, record: unknown): Found | undefined {
    if (record === undefined) return undefined;
    return { entry: this.#decode(id, record as Buffer), version: versionIn(record as Buffer) };
  }

  #decode(id: KeyId, record: Buffer): StoredEntry | undefined {
    const { codec, lifetimes, log } = this.cache;
    try {
      return parseRecord(id, record, codec, lifetimes.defaults);
    } catch (error) {
      return warnOfUnreadable(error, log);
    }
  }
}
