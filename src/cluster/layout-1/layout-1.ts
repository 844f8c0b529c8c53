import { KeySet } from '../../core/key-map';
import { hasPrefix, type KeyId } from '../../core/keys';
import { mapInGroups } from '../../core/maybe-promise';
import { deadlineOf, policyLifespan } from '../../core/lifespan';
import {
  type CacheParts,
  type ClaimReply,
  type Found,
  type Guard,
  type Layout,
  type LayoutListener,
  LEASE_MILLIS,
  type LockMode,
  type LockReply,
  type RemoveReply,
  type WriteReply,
} from '../clustered/layout';
import type { Patience } from '../clustered/nonstop';
import { idsIn, MAX_SKEW_MILLIS, type StoredEntry, type TimedEntry, warnOfUnreadable } from '../clustered/stored-entry';
import type { Argument } from '../redis/client';
import { encodeTag, textOf } from '../redis/messages';
import type { Route } from '../redis/route';
import { Channel } from '../replication/channel';
import { parseRecord, printLifespan, printMetadata, type RecordReply, versionIn } from './records';
import { SCRIPT } from './script';

/** How many entries the script removes by tag, or sweeps, in one call. */
const PAGE = 500;
const KEYS = ['head', 'entries', 'deadlines', 'order', 'tags', 'loads', 'changed'];
/** Nothing tells whether these were carried out, so they are not sent again after a lost reply. */
const UNREPEATABLE = ['put', 'remove', 'untag', 'clear'];
const LEASE = String(LEASE_MILLIS);
const flag = (value: boolean): string => (value ? '1' : '');

/** The whole cache in a few large keys, as earlier releases keep it. It is used only until the last of those has gone. */
export class Layout1 implements Layout {
  readonly #channel: Channel;
  #isSweeping = false;

  constructor(
    private readonly cache: CacheParts,
    listener: LayoutListener,
    onMoved: () => void,
  ) {
    this.#channel = new Channel(cache.link, cache.name, cache.ids, cache.log);
    this.#channel.onMoved = onMoved;
    this.#channel.open(
      {
        onChanges: (changes, _id, isOwn) => listener.onChanges(changes, isOwn),
        onGap: () => listener.onGap(),
        onSynced: () => listener.onStateChange(),
        onHeartbeat: () => this.#sweep(),
      },
      '',
      true,
    );
  }

  /** Resolves when it hears of changes, or the attempt has failed. */
  settled(): Promise<void> {
    return this.#channel.settled();
  }

  close(): void {
    this.#channel.close();
  }

  routeOf(): Route {
    return this.#channel.route;
  }

  hears(): boolean {
    return this.#channel.isSynced;
  }

  /** The script is needed only if the read changes something: idle time, the order of eviction, or an entry that is not current. */
  async read(id: KeyId, isUse: boolean): Promise<StoredEntry | undefined> {
    const { lifetimes, configuration, nonstop } = this.cache;
    const [key, { route, prefix }] = [textOf(id), this.#channel];
    if (!isUse || (lifetimes.defaults.timeToIdleSeconds === 0 && !configuration.settings.maxEntriesInCache)) {
      const peek = (): Promise<unknown> => route.send(['HMGET', `${prefix}:entries`, `t${key}`, `v${key}`]);
      const [metadata, value] = await nonstop.attempt<(Buffer | null)[]>(route, peek, 'normal', true);
      const entry = metadata === null ? undefined : this.#found(id, [metadata, value ?? Buffer.alloc(0)])!.entry;
      if (entry === undefined) return undefined;
      const lifespan = entry.own ?? lifetimes.defaults;
      const [now, { created, accessed }] = [lifetimes.tick(), entry.times];
      const isCurrent =
        now <= deadlineOf(lifespan, created, accessed) && Math.max(created, accessed) <= now + MAX_SKEW_MILLIS;
      if (isCurrent && (!isUse || lifespan.timeToIdleSeconds === 0)) return entry;
    }
    return this.#found(id, await this.#run('get', [key, flag(isUse), '']))?.entry;
  }

  readAll(ids: readonly KeyId[]): Promise<(StoredEntry | undefined)[]> {
    return Promise.all(ids.map((id) => this.read(id, true)));
  }

  async has(id: KeyId): Promise<boolean> {
    return (await this.#run('has', [textOf(id)])) === 1;
  }

  async keys(isLiveOnly: boolean): Promise<KeyId[]> {
    const ids = new KeySet<KeyId>();
    for (let cursor: string | undefined; cursor !== '0';) {
      const args: string[] = [cursor ?? '0', flag(isLiveOnly)];
      const [next, keys] = await this.#run<[Buffer, Buffer[]]>('keys', args, 'bulk');
      for (const id of idsIn(keys, this.cache.log)) ids.add(id);
      cursor = next.toString();
    }
    return [...ids];
  }

  size(): Promise<number> {
    return this.#run('size', []);
  }

  async write(
    entry: TimedEntry,
    bytes: Buffer,
    guard: Guard,
    isQuiet: boolean,
    wantsOld: boolean,
  ): Promise<WriteReply> {
    const metadata = printMetadata({ ...entry, version: this.cache.ids.next() });
    const args = [textOf(entry.id), metadata, bytes, guard, flag(isQuiet), flag(wantsOld)];
    const [status, old] = await this.#run<[number, RecordReply]>('put', args);
    return { outcome: (['refused', 'added', 'updated'] as const)[status], old: this.#found(entry.id, old) };
  }

  async remove(id: KeyId, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<RemoveReply> {
    const args = [textOf(id), guard, flag(isQuiet), flag(wantsOld)];
    const [status, old] = await this.#run<[number, RecordReply]>('remove', args);
    const outcome = status < 0 ? 'refused' : status === 0 ? 'absent' : 'removed';
    return { outcome, old: wantsOld ? this.#found(id, old) : undefined };
  }

  async removeTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    for (let page: Buffer[] | undefined; page === undefined || page.length === PAGE;) {
      page = await this.#run<Buffer[]>(
        'untag',
        [encodeTag(tag), flag(page === undefined), JSON.stringify(tag)],
        'bulk',
      );
      onPage(idsIn(page, this.cache.log));
    }
  }

  /** The earlier releases that share this layout know nothing of prefixes or stale copies. These five are made of what they do know. */
  async removePrefixed(prefix: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    await this.revokeClaims();
    const ids = (await this.keys(false)).filter((id) => hasPrefix(id, prefix));
    const replies = await mapInGroups(ids, (id) => this.remove(id, '', false, false));
    onPage(ids.filter((_, at) => replies[at].outcome === 'removed'));
  }

  async expire(id: KeyId): Promise<boolean> {
    return (await this.remove(id, '', true, false)).outcome === 'removed';
  }

  expireTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    return this.removeTagged(tag, onPage);
  }

  readStale(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  dropStale(): Promise<void> {
    return Promise.resolve();
  }

  dropAllStale(): Promise<void> {
    return Promise.resolve();
  }

  clear(): Promise<void> {
    return this.#run('clear', [], 'bulk');
  }

  touch(id: KeyId, time: number): Promise<unknown> {
    return this.#run('touch', [textOf(id), String(time)], 'background');
  }

  setDeadline(id: KeyId, created: number, deadline: number, slackMillis: number): Promise<unknown> {
    return this.#run('redate', [
      textOf(id),
      String(created),
      printLifespan(policyLifespan(deadline)),
      String(slackMillis),
    ]);
  }

  async claim(id: KeyId, token: string, replaces: string): Promise<ClaimReply> {
    const [status, record] = await this.#run<[number, RecordReply]>('claim', [textOf(id), token, LEASE, replaces]);
    return { isGranted: status === 1, found: this.#found(id, record) };
  }

  async renewClaim(id: KeyId, token: string): Promise<boolean> {
    return (await this.#run('renew', [textOf(id), token, LEASE], 'background')) === 1;
  }

  unclaim(id: KeyId, token: string, patience: Patience): Promise<unknown> {
    return this.#run('unclaim', [textOf(id), token], patience);
  }

  revokeClaims(): Promise<unknown> {
    return this.#run('unload', []);
  }

  async lock(id: KeyId, token: string, mode: LockMode, isRenewal: boolean): Promise<LockReply> {
    const args = [textOf(id), token, LEASE, mode, isRenewal ? 'renew' : ''];
    const status = await this.#run('lock', args, isRenewal ? 'background' : 'normal', id);
    return status === 1 ? 'held' : status === 0 ? 'waiting' : 'lost';
  }

  async unlock(id: KeyId, token: string, patience: Patience): Promise<boolean> {
    await this.#run('unlock', [textOf(id), token], patience, id);
    return true;
  }

  /** `locked` is the key whose lock the operation concerns. */
  #run<T>(operation: string, args: readonly Argument[], patience: Patience = 'normal', locked?: KeyId): Promise<T> {
    const { lifetimes, configuration, nonstop, ids } = this.cache;
    const { route, prefix } = this.#channel;
    const keys = [...KEYS, ...(locked === undefined ? [] : [`lock:${textOf(locked)}`])].map(
      (key) => `${prefix}:${key}`,
    );
    const send = (): Promise<unknown> => {
      const { timeToLiveSeconds: live, timeToIdleSeconds: idle } = lifetimes.defaults;
      const context = [lifetimes.tick(), live * 1000, idle * 1000, configuration.settings.maxEntriesInCache ?? 0];
      const start = [operation, route.channels[0], ids.next(), ...context.map(String), flag(lifetimes.isSystemTime)];
      return route.run(SCRIPT, keys, [...start, ...args]);
    };
    return nonstop.attempt(route, send, patience, !UNREPEATABLE.includes(operation));
  }

  #sweep(): void {
    if (this.#isSweeping || !this.#channel.isSynced) return;
    this.#isSweeping = true;
    void this.#run('sweep', [], 'background')
      .catch(() => {})
      .then((count) => ((this.#isSweeping = false), count === PAGE && this.#sweep()));
  }

  #found(id: KeyId, [metadata, bytes]: RecordReply): Found | undefined {
    if (metadata === undefined) return undefined;
    try {
      return { entry: parseRecord(id, metadata, bytes!, this.cache.codec), version: versionIn(metadata) };
    } catch (error) {
      return { entry: warnOfUnreadable(error, this.cache.log), version: versionIn(metadata) };
    }
  }
}
