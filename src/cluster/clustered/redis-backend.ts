import type { Backend, LeaseRequest, LeaseResult, ObservedEntry, StaleCopies } from '../../backend/backend';
import type { LockTable } from '../../backend/key-locks';
import type { LocalBackend } from '../../backend/local-backend';
import type { Element } from '../../core/element';
import { NO_TAGS } from '../../core/entry-options';
import type { KeyId } from '../../core/keys';
import type { Lifespan } from '../../core/lifespan';
import { GROUP_SIZE, mapInGroups, type MaybePromise } from '../../core/maybe-promise';
import { isSatisfied, NOT_DONE, type WriteResult } from '../../engine/engine';
import {
  type Change,
  type Condition,
  type Mutation,
  mutationOf,
  type PreparedMutation,
  PUT,
} from '../../engine/mutation';
import type { Watchers } from '../../engine/watchers';
import type { Guard, Layout } from './layout';
import type { LoadLeases } from './load-leases';
import type { NearCache } from './near-cache';
import type { RedisReader } from './redis-reader';
import type { RedisWriter } from './redis-writer';

export interface RedisBackendParts {
  readonly engine: LocalBackend;
  readonly layout: Layout;
  readonly near: NearCache;
  readonly reader: RedisReader;
  readonly writer: RedisWriter;
  readonly loadLeases: LoadLeases;
  readonly locks: LockTable;
  readonly stale: StaleCopies;
}

/** Entries in Redis. Unless it is strong, the engine answers at once for the keys that it has near copies of. */
export class RedisBackend implements Backend {
  readonly isShared = true;
  readonly watchers: Watchers;
  readonly locks: LockTable;
  readonly stale: StaleCopies;

  constructor(
    private readonly parts: RedisBackendParts,
    private readonly isStrong: boolean,
  ) {
    this.watchers = parts.engine.watchers;
    this.locks = parts.locks;
    this.stale = parts.stale;
  }

  get isDisabled(): boolean {
    return this.parts.engine.isDisabled;
  }

  get(id: KeyId, isQuiet: boolean): MaybePromise<Element | null> {
    return this.#isNear(id) ? this.parts.engine.get(id, isQuiet) : this.parts.reader.get(id, isQuiet);
  }

  getValue(id: KeyId): unknown {
    return this.#isNear(id) ? this.parts.engine.getValue(id) : this.parts.reader.get(id, false).then(valueOf);
  }

  async getAll(ids: readonly KeyId[]): Promise<(Element | null)[]> {
    const { engine, reader } = this.parts;
    const found = ids.map((id) => (this.#isNear(id) ? engine.get(id, false) : undefined));
    const missing = ids.filter((_, at) => found[at] === undefined);
    const groups: (Element | null)[][] = [];
    for (let at = 0; at < missing.length; at += GROUP_SIZE)
      groups.push(await reader.getAll(missing.slice(at, at + GROUP_SIZE)));
    let next = 0;
    const remote = groups.length === 1 ? groups[0] : groups.flat();
    return found.map((element) => (element === undefined ? remote[next++] : element));
  }

  has(id: KeyId, isLiveOnly: boolean): MaybePromise<boolean> {
    return (isLiveOnly && this.#isNear(id)) || this.parts.reader.has(id, isLiveOnly);
  }

  keys(isLiveOnly: boolean): Promise<KeyId[]> {
    return this.parts.reader.keys(isLiveOnly);
  }

  size(): Promise<number> {
    return this.parts.reader.size();
  }

  prepare(mutation: Mutation): PreparedMutation {
    return this.parts.writer.prepare(mutation);
  }

  write(mutation: PreparedMutation, condition?: Condition): Promise<WriteResult> {
    return this.#onlyIf(mutation.id, condition, (guard) => this.parts.writer.write(mutation, guard));
  }

  async put(
    id: KeyId,
    value: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
    change: Change,
  ): Promise<void> {
    await this.write(this.prepare(mutationOf({ id, value, own, tags }, change)));
  }

  async writeAll(mutations: readonly PreparedMutation[]): Promise<void> {
    await mapInGroups(mutations, (mutation) => this.write(mutation));
  }

  async remove(id: KeyId, change: Change, condition?: Condition): Promise<boolean> {
    const remove = async (guard: Guard): Promise<WriteResult> => {
      return { isDone: (await this.parts.writer.remove(id, change, guard)) === 'removed', old: null };
    };
    return (await this.#onlyIf(id, condition, remove)).isDone;
  }

  async removeEach(ids: readonly KeyId[], change: Change): Promise<void> {
    await mapInGroups(ids, (id) => this.remove(id, change));
  }

  removeByTag(tag: string, change: Change): Promise<number> {
    return this.parts.writer.removeByTag(tag, change);
  }

  removeByPrefix(prefix: string, change: Change): Promise<number> {
    return this.parts.writer.removeByPrefix(prefix, change);
  }

  expire(id: KeyId, change: Change): Promise<boolean> {
    return this.parts.writer.expire(id, change);
  }

  expireByTag(tag: string, change: Change): Promise<number> {
    return this.parts.writer.removeByTag(tag, change, true);
  }

  removeAll(change: Change): Promise<void> {
    return this.parts.writer.removeAll(change);
  }

  async evictExpired(): Promise<void> {
    await this.keys(true);
  }

  lease(request: LeaseRequest): Promise<LeaseResult> {
    return this.parts.loadLeases.acquire(request);
  }

  async revokeLeases(): Promise<void> {
    this.parts.engine.revokeLeases();
    await this.parts.layout.revokeClaims();
  }

  /** The entry is known again by its version, since a value need not equal itself. */
  async observe(id: KeyId): Promise<ObservedEntry> {
    const { reader, writer } = this.parts;
    const entry = await reader.read(id, true);
    const guard = entry === undefined ? 'absent' : (`=${entry.version}` as const);
    const mutationFor = (value: unknown): Mutation => mutationOf({ id, value, own: undefined, tags: NO_TAGS }, PUT);
    return {
      element: reader.elementOf(entry),
      isCurrent: async () => (await reader.read(id, true))?.version === entry?.version,
      write: async (value) => (await writer.write(writer.prepare(mutationFor(value)), guard)).isDone,
      // Removing an absent key still ends its load.
      remove: async () => (await writer.remove(id, { ...PUT, isQuiet: entry === undefined }, guard)) !== 'refused',
    };
  }

  #isNear(id: KeyId): boolean {
    return !this.isStrong && this.parts.near.has(id);
  }

  #onlyIf(
    id: KeyId,
    condition: Condition | undefined,
    act: (guard: Guard) => Promise<WriteResult>,
  ): Promise<WriteResult> {
    const result = typeof condition === 'function' ? this.#compareAndAct(id, condition, act) : act(condition ?? '');
    if (condition === undefined || !this.stale.areKept) return result;
    // Had the entry been alive, it might have been changed.
    return result.then(async (outcome) => (outcome.isDone || outcome.old || (await this.stale.drop(id)), outcome));
  }

  /** A condition on the value is tested here. Redis then acts only if the entry is still that one. */
  async #compareAndAct(
    id: KeyId,
    condition: Condition,
    act: (guard: Guard) => Promise<WriteResult>,
  ): Promise<WriteResult> {
    const { reader, writer } = this.parts;
    while (!this.isDisabled) {
      const entry = await writer.missIfUnreachable(reader.read(id, true));
      const old = reader.elementOf(entry);
      if (!isSatisfied(condition, old)) return { isDone: false, old };
      if ((await act(`=${entry!.version}`)).isDone) return { isDone: true, old };
    }
    return NOT_DONE;
  }
}

function valueOf(element: Element | null): unknown {
  return element?.value;
}
