import type { CacheConfiguration } from '../../config/cache-configuration';
import type { KeyId } from '../../core/keys';
import type { Log } from '../../core/logger';
import type { ValueCodec } from '../../store/codec/value-codec';
import type { Lifetimes } from '../../store/lifetimes';
import type { Link } from '../redis/link';
import type { Ids, Notification } from '../redis/messages';
import type { Route } from '../redis/route';
import type { Nonstop, Patience } from './nonstop';
import type { StoredEntry, TimedEntry } from './stored-entry';

/** So long after a process has died, or stopped, its locks and loads are free. */
export const LEASE_MILLIS = 4000;

/**
 * One way of keeping a cache in Redis. It counts nothing and fires no event. The calls on one key take effect in their order, each
 * at most once, and each waits for as long as `<nonstop>` allows.
 */
export interface Layout {
  routeOf(id: KeyId): Route;
  /** Whether this process hears of the key's changes just now. */
  hears(id: KeyId): boolean;

  /** A use renews idle time, and counts for the order of eviction. An entry that cannot be decoded is a miss. */
  read(id: KeyId, isUse: boolean): Promise<StoredEntry | undefined>;
  /** Uses. A key that could not be read has the error in its place. */
  readAll(ids: readonly KeyId[]): Promise<(StoredEntry | undefined | Error)[]>;
  has(id: KeyId): Promise<boolean>;
  keys(isLiveOnly: boolean): Promise<KeyId[]>;
  size(): Promise<number>;

  write(entry: TimedEntry, bytes: Buffer, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<WriteReply>;
  remove(id: KeyId, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<RemoveReply>;
  /** Also ends the leases of loads that would store such an entry. */
  removeTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void>;
  removePrefixed(prefix: string, onPage: (ids: KeyId[]) => void): Promise<void>;
  clear(): Promise<void>;
  /** These two announce the expiry of what was alive, to this process too. They end leases as a removal does. */
  expire(id: KeyId): Promise<boolean>;
  expireTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void>;
  readStale(id: KeyId): Promise<StoredEntry | undefined>;
  dropStale(id: KeyId): Promise<unknown>;
  dropAllStale(): Promise<void>;
  /** Notes a use that a near copy answered at that time. */
  touch(id: KeyId, time: number): Promise<unknown>;
  /** For the entry that was put at `created`. Near copies are dropped if it is sooner than it was by over `slackMillis`. */
  setDeadline(id: KeyId, created: number, deadline: number, slackMillis: number): Promise<unknown>;

  /** Asks for the lease of a load. `replaces` is empty for a miss, `*` for whatever is there, or an entry's version. */
  claim(id: KeyId, token: string, replaces: string): Promise<ClaimReply>;
  renewClaim(id: KeyId, token: string): Promise<boolean>;
  unclaim(id: KeyId, token: string, patience: Patience): Promise<unknown>;
  revokeClaims(): Promise<unknown>;
  /** Takes a place in the key's line, or keeps it. */
  lock(id: KeyId, token: string, mode: LockMode, isRenewal: boolean): Promise<LockReply>;
  /** False if the place had been lost. */
  unlock(id: KeyId, token: string, patience: Patience): Promise<boolean>;
}

/** What Redis tests: nothing; that the key is absent or present; `=` and its entry's version; or `@` and its lease. */
export type Guard = '' | 'absent' | 'present' | `=${string}` | `@${string}`;
export type LockMode = 'read' | 'write';
export type LockReply = 'held' | 'waiting' | 'lost';

export interface Found {
  /** Undefined if it cannot be decoded. */
  readonly entry: StoredEntry | undefined;
  readonly version: StoredEntry['version'];
}

export interface WriteReply {
  readonly outcome: 'refused' | 'added' | 'updated';
  /** What was there, if the guard is `absent` or `present`, or it was asked for. */
  readonly old?: Found;
}

export interface RemoveReply {
  readonly outcome: 'refused' | 'absent' | 'removed';
  readonly old?: Found;
}

export interface ClaimReply {
  readonly isGranted: boolean;
  /** An entry that is not the one to be replaced. */
  readonly found?: Found;
  /** With a lease: the key's stale copy. */
  readonly stale?: StoredEntry;
}

/** What a layout has to know of its cache. */
export interface CacheParts {
  readonly link: Link;
  /** The manager's and the cache's, as they stand in a key. */
  readonly name: string;
  readonly ids: Ids;
  readonly nonstop: Nonstop;
  readonly configuration: CacheConfiguration;
  readonly lifetimes: Lifetimes;
  readonly codec: ValueCodec;
  readonly log: Log;
  /** Whether anybody in this process waits to hear of expiry. */
  readonly isListening: () => boolean;
}

/** What a layout tells its cache. */
export interface LayoutListener {
  /** In the order in which Redis took them. It may throw, if a change cannot be understood. */
  onChanges(changes: Notification[], isOwn: boolean): void;
  /** Changes were missed, or may have been: of the keys that pass the test, or of any. */
  onGap(isAffected?: (id: KeyId) => boolean): void;
  onSettingsChanged(): void;
  onSubscriptionRefused(reason: string): void;
  /** Some part of Redis has come within reach, or gone out of it. */
  onStateChange(): void;
}
