// What this layer needs to know of caches that are shared between processes. `src/cluster` fills it in.
import type { Element } from '../core/element';
import { IllegalArgumentException } from '../core/errors';
import type { KeyId } from '../core/keys';
import type { AsyncEhcache } from './async-ehcache';
import type { LoadRequest } from '../loading/load-coordinator';
import type { Claim } from '../backend/key-locks';
import type { Deadline } from '../core/deadline';
import type { Write } from '../engine/mutation';

/** Hears of the changes that are made in this process, in the middle of each. */
export interface Replication {
  onWrite(id: KeyId, isUpdate: boolean): void;
  onRemove(id: KeyId): void;
  onRemoveByTag(tag: string): void;
  onRemoveAll(): void;
  replicated(): Promise<void>;
}

/** A cache's connection to the other processes. */
export interface Membership {
  /** How many writes `<nonstop>` has dropped. */
  readonly droppedWrites?: number;
  /** Resolves when it is connected, or the attempt has failed. */
  ready(): Promise<void>;
  /** A read has moved the deadline of an entry. It never rejects. */
  setDeadline?(id: KeyId, element: Element, deadline: number): Promise<void>;
  /** Returns a promise, which never rejects, only if there is something to send. */
  drain?(): Promise<void> | undefined;
  close(): void;
}

/** How the blocking decorators read a clustered cache. */
export interface SharedReading {
  read(request: LoadRequest<unknown, unknown>, key: unknown, deadline?: Deadline): Promise<Element | null>;
  readEach(request: LoadRequest<unknown, unknown>, keys: readonly unknown[]): Promise<Element | null>[];
  reload(request: LoadRequest<unknown, unknown>, key: unknown): Promise<Element | null>;
  /** Null means that the caller now holds the key, for all processes. */
  readOrHold(key: unknown, claim: Claim, deadline: Deadline): Promise<Element | null>;
  putHeld(write: Write): Promise<void>;
  release(key: unknown): Promise<void>;
}

/** An entry as it was in Redis, or its absence. `put` and `remove` act only if it is still so, and say whether it was. */
export interface ObservedEntry {
  readonly element: Element | null;
  isCurrent(): Promise<boolean>;
  put(value: unknown): Promise<boolean>;
  remove(): Promise<boolean>;
}

export interface Sharing {
  readonly reading: SharedReading;
  strongView(): AsyncEhcache;
  observe(key: unknown): Promise<ObservedEntry>;
  /** Keeps the results of all running loads, in every process, from being stored. */
  voidLoads(): Promise<unknown>;
}

const registry = new WeakMap<object, Sharing>();

export function registerSharing(cache: object, sharing: Sharing): void {
  registry.set(cache, sharing);
}

/** Undefined for anything but a cache whose entries are in Redis. */
export function sharingOf(cache: object): Sharing | undefined {
  return registry.get(cache);
}

export function checkIsNotClustered(cache: object, decorator: string): void {
  if (registry.has(cache))
    throw new IllegalArgumentException(`${decorator} needs a local cache, and not a clustered one.`);
}
