import type { Deadline } from '../core/deadline';
import type { Element } from '../core/element';
import type { KeyId } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { MaybePromise } from '../core/maybe-promise';
import type { WriteResult } from '../engine/engine';
import type { KeyWatch } from '../engine/key-watches';
import type { Change, Condition, Metadata, Mutation, PreparedMutation } from '../engine/mutation';
import type { Watchers } from '../engine/watchers';
import type { LockRequest, LockTable } from './key-locks';

/**
 * The primitives that differ between a cache in this process and one in Redis. Loading, writing and locking are written
 * once, over these. The local backend answers every call at once. Both count what they do, fire its events and follow
 * the expiry policy.
 */
export interface Backend {
  /** Whether other processes use the same entries, so that a change may be made before this one hears of it. */
  readonly isShared: boolean;
  readonly isDisabled: boolean;
  /** Hear of every change, whichever process made it. */
  readonly watchers: Watchers;
  readonly locks: LockTable;
  readonly stale: StaleCopies;

  get(id: KeyId, isQuiet: boolean): MaybePromise<Element | null>;
  /** Undefined is a miss. From a shared backend it may be a promise. */
  getValue(id: KeyId): unknown;
  /** `get` for many keys, where the backend has a faster way than asking for each. */
  getAll?(ids: readonly KeyId[]): Promise<(Element | null)[]>;
  /** Unless `isLiveOnly`, an expired entry that has not been noticed counts too. */
  has(id: KeyId, isLiveOnly: boolean): MaybePromise<boolean>;
  keys(isLiveOnly: boolean): MaybePromise<KeyId[]>;
  size(): MaybePromise<number>;

  /** Refuses a value that cannot be stored, and changes nothing. */
  prepare(mutation: Mutation): PreparedMutation;
  /** Testing the condition and writing are one step. A disabled cache writes nothing. */
  write(mutation: PreparedMutation, condition?: Condition): MaybePromise<WriteResult>;
  /** `prepare` and `write`, without a condition. */
  put(
    id: KeyId,
    value: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
    change: Change,
  ): MaybePromise<void>;
  writeAll(mutations: readonly PreparedMutation[]): MaybePromise<void>;

  /** Whether an entry was removed. */
  remove(id: KeyId, change: Change, condition?: Condition): MaybePromise<boolean>;
  removeEach(ids: readonly KeyId[], change: Change): MaybePromise<void>;
  removeByTag(tag: string, change: Change): MaybePromise<number>;
  removeByPrefix(prefix: string, change: Change): MaybePromise<number>;
  removeAll(change: Change): MaybePromise<void>;
  /** These two end lifetimes now. Like a removal they end the leases too, but they leave stale copies. */
  expire(id: KeyId, change: Change): MaybePromise<boolean>;
  expireByTag(tag: string, change: Change): MaybePromise<number>;
  evictExpired(): MaybePromise<void>;

  /** Asks for the right to fill a key. It waits while another process has that. */
  lease(request: LeaseRequest): MaybePromise<LeaseResult>;
  /** Ends every lease, in all processes, so that no running load is stored. */
  revokeLeases(): MaybePromise<void>;
  /** Reads an entry for a change that is decided later. Only a shared backend needs it: locally a watch tells as much. */
  observe?(id: KeyId): Promise<ObservedEntry>;

  /** These two are for a transactional cache. The caller's transaction, if there is one; it throws if that has been rolled back. */
  transaction?(): OpenTransaction | undefined;
  /** Throws if a commit has reserved the key. */
  checkIsWritable?(id: KeyId): void;
}

/** The entries that have expired less than `staleIfErrorSeconds` ago. Any write or removal of a key ends its copy. */
export interface StaleCopies {
  readonly areKept: boolean;
  /** These two leave a live entry alone, and never reject. */
  get(id: KeyId): MaybePromise<Element | null>;
  drop(id: KeyId): MaybePromise<void>;
  /** Of the entries whose expiry has been noticed. */
  dropAll(): MaybePromise<void>;
  /** Only in a local backend: see `LocalStaleCopies`. */
  reveal?(read: () => void): KeyId[];
}

/** What loading and writing have to know of the caller's transaction. */
export interface OpenTransaction {
  /** Stands for the target within this transaction, so that its loads are shared with nobody outside. */
  scopeOf(target: object): object;
  defer(write: DeferredWrite): void;
  /** The key's newest deferred write. For a deletion its value is null. */
  deferredFor(id: KeyId): Element | undefined;
}

/** A change that reaches its writer at the commit. */
export interface DeferredWrite {
  readonly id: KeyId;
  readonly element: Element;
  /** Whether it only joins a write-behind queue, which comes after the commit and cannot fail it. */
  readonly isQueued: boolean;
  send(): Promise<unknown> | undefined;
}

export interface LeaseRequest {
  readonly id: KeyId;
  /** What the result is to replace: whatever is there, or only this very entry. Undefined is for a miss. */
  readonly replaces: 'any' | Element | undefined;
  /** The running watch of the load. The holder of a `BlockingCache`'s key has none. */
  readonly watch: KeyWatch | undefined;
  /** The same object for the keys of one bulk load, whose leases should come together. */
  readonly batch?: object;
  /** The limit on waiting for another process, and on keeping the lease. Only a backend that has to wait asks. */
  limits(): [Deadline, LockRequest];
}

/** With none of these, the caller goes ahead and nothing guards the key. */
export interface LeaseResult {
  readonly lease?: Lease;
  /** Another process has filled the key meanwhile. */
  readonly found?: Element;
  /** The entry that was to be replaced has changed, or another process is replacing it. */
  readonly isDeclined?: boolean;
}

/** The right to fill one key. Any write or removal of the key ends it, and so does removing one of the result's tags. */
export interface Lease {
  /** That of the entry which is to be replaced, if there is one. */
  readonly replaced: Metadata | undefined;
  /** From a shared backend: the key's entry or stale copy, as it was when the lease was given. */
  readonly previous?: Element | null;
  /** False if it is known to have ended. A shared backend may learn that only from `write` or `remove`. */
  isValidFor(tags: readonly string[]): boolean;
  /** Each of these acts only while the lease lasts, and says whether it did. */
  write(mutation: Mutation): MaybePromise<boolean>;
  remove(change: Change): MaybePromise<boolean>;
  /** It may be repeated, and never rejects. */
  release(): MaybePromise<void>;
  /** These two are for a lease that is kept elsewhere: whether it has yet to run out or be released, and who hears of that. */
  isHeld?(): boolean;
  onEnd?: () => void;
}

/** An entry as it was, or its absence. `write` and `remove` act only if it is still so, and say whether it was. */
export interface ObservedEntry {
  readonly element: Element | null;
  isCurrent(): Promise<boolean>;
  write(value: unknown): Promise<boolean>;
  remove(): Promise<boolean>;
}
