import type { Cache } from '../../cache/cache';
import type { Ehcache, SureLoader } from '../../cache/ehcache';
import { type CacheExceptionHandler, handleExceptions } from '../../cache/exception-handling';
import { checkLoadOptions, type LoadOptions } from '../../loading/load-options';
import { checkLoader } from '../../loading/loader-chain';
import { type LoaderArguments, requestFrom } from '../../cache/api/loads';
import { releaseLock } from '../../cache/api/locks';
import { operationsOf, registerOperations } from '../../cache/operations-registry';
import { registerSharing } from '../../cache/sharing';
import { type Write, writeFrom, writesFrom } from '../../engine/mutation';
import { AsyncCache } from '../../constructs/async-cache';
import { listOf } from '../../core/arguments';
import { Element } from '../../core/element';
import { checkTag, type PutOptions } from '../../core/entry-options';
import { CacheException, IllegalArgumentException, NonStopCacheException } from '../../core/errors';
import { inGroups } from '../../core/groups';
import { idOf, type KeyId, keyOf } from '../../core/keys';
import type { Loader } from '../../core/plug-ins';
import type { CacheStatistics } from '../../core/statistics';
import { textOf } from '../redis/messages';
import { observe } from './observed-entry';
import { elementFor } from './records';
import type { Condition, EncodedWrite, Outcome, RemoteStore } from './remote-store';
import { SharedLoads } from './shared-loads';

/** A cache whose entries are in Redis. Settings, listeners, plug-ins and the near tier are those of the local one. */
export class ClusteredCache extends AsyncCache {
  readonly #remote: RemoteStore;
  readonly #loads: SharedLoads;
  readonly #isStrong: boolean;

  constructor(local: Cache, remote: RemoteStore, isStrong: boolean) {
    super(local);
    this.#remote = remote;
    this.#isStrong = isStrong;
    this.#loads = new SharedLoads(remote, (key) => this.get(key));
    registerOperations(this, () => operationsOf(local));
    registerSharing(this, {
      reading: this.#loads,
      strongView: () => new ClusteredCache(local, remote, true),
      observe: (key) => observe(this.#store, key),
      voidLoads: () => this.#store.run('unload', []),
    });
  }

  /** @throws IllegalStateException after shutdown. */
  get #store(): RemoteStore {
    operationsOf(this);
    return this.#remote;
  }

  override async put(first: unknown, second?: unknown, options?: unknown): Promise<void> {
    await this.#write(writeFrom(first, second, options), '');
  }

  override async putQuiet(first: unknown, second?: unknown, options?: unknown): Promise<void> {
    await this.#write(writeFrom(first, second, options), '', true);
  }

  override async putAll(entries: Iterable<Element | readonly [unknown, unknown]>, options?: PutOptions): Promise<void> {
    const writes = writesFrom(entries, options).map((write) => this.#encoded(write));
    await inGroups(writes, (write) => this.#write(write, ''));
  }

  override async putIfAbsent(first: unknown, second?: unknown, options?: unknown): Promise<Element | null> {
    return (await this.#write(writeFrom(first, second, options), 'absent')).old ?? null;
  }

  override replace(element: Element): Promise<Element | null>;
  override replace(old: Element, element: Element): Promise<boolean>;
  override replace(key: unknown, value: unknown, options?: PutOptions): Promise<Element | null>;
  override async replace(first: unknown, second?: unknown, options?: unknown): Promise<Element | null | boolean> {
    if (!(first instanceof Element && second instanceof Element)) {
      return (await this.#write(writeFrom(first, second, options), 'present')).old ?? null;
    }
    const write = writeFrom(second, options, undefined);
    if (idOf(first.key) !== write.id)
      throw new IllegalArgumentException('The two elements of replace() must have the same key.');
    return this.#ifHolding(write.id, first.value, async (condition) => (await this.#write(write, condition)).isDone);
  }

  override async replaceIf(key: unknown, oldValue: unknown, value: unknown, options?: PutOptions): Promise<boolean> {
    const write = writeFrom(key, value, options);
    return this.#ifHolding(write.id, oldValue, async (condition) => (await this.#write(write, condition)).isDone);
  }

  override async get(key: unknown): Promise<Element | null> {
    const id = idOf(key);
    return this.#isNear(id) ? this.#remote.operations.get(id, false) : this.#read(id, false);
  }

  override async getValue(key: unknown): Promise<unknown> {
    const id = idOf(key);
    return this.#isNear(id) ? this.#remote.operations.getValue(id) : (await this.#read(id, false))?.value;
  }

  override async getQuiet(key: unknown): Promise<Element | null> {
    const id = idOf(key);
    return this.#isNear(id) ? this.#remote.operations.get(id, true) : this.#read(id, true);
  }

  override async getAll(keys: Iterable<unknown>): Promise<Map<unknown, Element | null>> {
    const all = checkedKeys(keys);
    return new Map(await inGroups(all, async (key) => [key, await this.get(key)] as const));
  }

  override getOrLoad(key: unknown, loader: SureLoader<unknown, unknown>, options?: LoadOptions): Promise<unknown>;
  override getOrLoad(key: unknown, loader: Loader<unknown, unknown>, options?: LoadOptions): Promise<unknown>;
  override async getOrLoad(key: unknown, loader: Loader<unknown, unknown>, given?: LoadOptions): Promise<unknown> {
    checkLoader(loader);
    const [id, options] = [idOf(key), checkLoadOptions(given)];
    if (options.refreshAfterSeconds === undefined && this.#isNear(id)) return this.#remote.operations.getValue(id);
    return (await this.#loads.read({ source: this.#asSource, loaders: [loader], options }, key))?.value;
  }

  override async getWithLoader(key: unknown, ...rest: LoaderArguments<unknown, unknown>): Promise<Element | null> {
    return this.#loads.read(requestFrom(this.#asSource, rest), key);
  }

  override async getAllWithLoader(
    keys: Iterable<unknown>,
    ...rest: LoaderArguments<unknown, unknown>
  ): Promise<Map<unknown, unknown>> {
    const all = checkedKeys(keys);
    const elements = await Promise.all(this.#loads.readEach(requestFrom(this.#asSource, rest), all));
    return new Map(all.map((key, index) => [key, elements[index]?.value ?? null]));
  }

  override load(key: unknown, ...rest: LoaderArguments<unknown, unknown>): Promise<void> {
    return this.#inBackground(key, this.getWithLoader(key, ...rest));
  }

  override loadAll(keys: Iterable<unknown>, ...rest: LoaderArguments<unknown, unknown>): Promise<void> {
    return this.#inBackground(null, this.getAllWithLoader(keys, ...rest));
  }

  override async putWithWriter(first: unknown, second?: unknown, options?: unknown): Promise<void> {
    const write = this.#encoded(writeFrom(first, second, options));
    const { writing } = this.#store.operations;
    await this.#withWriter(
      write.id,
      (apply) => writing.put(write, apply),
      () => this.#write(write, ''),
    );
  }

  override async removeWithWriter(key: unknown): Promise<boolean> {
    const id = idOf(key);
    const { writing } = this.#store.operations;
    return (
      (await this.#withWriter(
        id,
        (apply) => writing.remove(id, apply),
        () => this.remove(key),
      )) === true
    );
  }

  override async remove(key: unknown): Promise<boolean> {
    return this.#store.remove(idOf(key), '');
  }

  override async removeQuiet(key: unknown): Promise<boolean> {
    return this.#store.remove(idOf(key), '', true);
  }

  override async removeElement(first: unknown, second?: unknown): Promise<boolean> {
    const { id, value } = writeFrom(first, second, undefined);
    return this.#ifHolding(id, value, (condition) => this.#remote.remove(id, condition));
  }

  override async removeAll(keys?: Iterable<unknown> | boolean): Promise<void> {
    await (keys === undefined || typeof keys === 'boolean'
      ? this.#store.removeAll()
      : inGroups(checkedKeys(keys), (key) => this.remove(key)));
  }

  override async removeByTag(tag: string): Promise<number> {
    return this.#store.removeByTag(checkTag(tag));
  }

  override async releaseReadLockOnKey(key: unknown): Promise<void> {
    await releaseLock(this, 'read', key);
  }

  override async releaseWriteLockOnKey(key: unknown): Promise<void> {
    await releaseLock(this, 'write', key);
  }

  override async has(key: unknown): Promise<boolean> {
    return this.#isNear(idOf(key)) || this.#orLocally(this.#ask('has', key), (local) => local.has(key), false);
  }

  override async isKeyInCache(key: unknown): Promise<boolean> {
    return this.#orLocally(this.#ask('exists', key), (local) => local.isKeyInCache(key), false);
  }

  override async isValueInCache(value: unknown): Promise<boolean> {
    for await (const [key, found] of this)
      if (this.#remote.operations.holdsValue(new Element(key, found), value)) return true;
    return false;
  }

  override async getKeys(): Promise<unknown[]> {
    return this.#orLocally(
      this.#store.keys(false).then((ids) => ids.map(keyOf)),
      (local) => local.getKeys(),
      [],
    );
  }

  override async getKeysWithExpiryCheck(): Promise<unknown[]> {
    return this.#orLocally(
      this.#store.keys(true).then((ids) => ids.map(keyOf)),
      (local) => local.getKeysWithExpiryCheck(),
      [],
    );
  }

  override async getSize(): Promise<number> {
    return this.#orLocally(this.#store.run('size', []), (local) => local.getSize(), 0);
  }

  override async evictExpiredElements(): Promise<void> {
    await this.getKeysWithExpiryCheck();
  }

  /** Redis has every write already. With `clearOnFlush` it empties the near tier. */
  override async flush(): Promise<void> {
    if (this.getCacheConfiguration().isClearOnFlush()) this.#store.operations.store.clear();
  }

  override async saveSnapshot(): Promise<never> {
    throw this.#unsupported('snapshots');
  }

  override async loadSnapshot(): Promise<never> {
    throw this.#unsupported('snapshots');
  }

  override createQuery(): never {
    throw this.#unsupported('search');
  }

  override setCacheExceptionHandler(handler: CacheExceptionHandler | null): void {
    handleExceptions(this.#asSource, handler, true);
    this.#store.operations.registered.exceptionHandler = handler;
  }

  override getStatistics(): CacheStatistics {
    const statistics = super.getStatistics();
    const hits = statistics.hits + this.#remote.remoteHits;
    return { ...statistics, hits, hitRatio: hits === 0 ? 0 : hits / (hits + statistics.misses) };
  }

  override clearStatistics(): void {
    super.clearStatistics();
    this.#remote.remoteHits = 0;
  }

  override async *[Symbol.asyncIterator](): AsyncIterator<[unknown, unknown]> {
    for (const keys = await this.getKeys(); keys.length > 0;) {
      for (const element of await Promise.all(keys.splice(-100).map((key) => this.getQuiet(key)))) {
        if (element !== null) yield [element.key, element.value];
      }
    }
  }

  /** A request names its cache only to tell flights apart, and for its loaders and settings. */
  get #asSource(): Ehcache {
    return this as unknown as Ehcache;
  }

  #isNear(id: KeyId): boolean {
    return !this.#isStrong && this.#remote.isNear(id);
  }

  async #read(id: KeyId, isQuiet: boolean): Promise<Element | null> {
    const store = this.#store;
    const { operations } = store;
    if (operations.isDisabled && !isQuiet) return operations.get(id, false);
    if (!isQuiet) operations.recorder?.note(id);
    const asked = store.read(id, isQuiet).then((entry) => (entry === undefined ? null : elementFor(operations, entry)));
    const element = await this.#orLocally(asked, () => operations.get(id, true), null);
    if (!isQuiet && element === null) operations.counters.misses++;
    else if (!isQuiet) store.remoteHits++;
    if (element === null) return null;
    const own = operations.copier.onRead ? element.withValue(operations.copier.copy(element.value)) : element;
    const deadline = isQuiet ? undefined : operations.expiry?.afterRead(own);
    if (deadline === undefined) return own;
    operations.setDeadline(id, own, deadline);
    if (store.channel.isSynced) await store.setDeadline(id, own, deadline);
    return own.withDeadline(deadline);
  }

  /** So that a value which cannot be stored is refused before anything is changed. */
  #encoded(write: Write): EncodedWrite {
    return { ...write, bytes: this.#store.operations.store.values.encodeOrThrow(write.value, 'Redis') };
  }

  async #write(write: Write, condition: Condition, isQuiet = false): Promise<Outcome> {
    return this.isDisabled() ? { isDone: false } : this.#store.write(write, condition, isQuiet);
  }

  /** Values are compared here, by the cache's comparator. Redis then acts only if the entry is still that one. */
  async #ifHolding(id: KeyId, value: unknown, act: (condition: Condition) => Promise<boolean>): Promise<boolean> {
    const store = this.#store;
    while (!this.isDisabled()) {
      const entry = await store.read(id, true).catch((error) => this.#carryOn(error, store.nonstop.throwsOnWrite));
      if (entry === undefined || !store.operations.holdsValue(elementFor(store.operations, entry), value)) break;
      if (await act(`=${entry.version}`)) return true;
    }
    return false;
  }

  /** If another change of the key came between, nobody knows which is newer, so the entry goes. */
  async #withWriter(
    id: KeyId,
    submit: (apply: () => void) => Promise<unknown> | undefined,
    change: () => Promise<unknown>,
  ): Promise<unknown> {
    let changed: Promise<unknown> | undefined;
    await submit(() => void (changed = change()).catch(() => {}));
    return changed ?? this.#remote.remove(id, '', true);
  }

  async #ask(question: string, key: unknown): Promise<boolean> {
    return (await this.#store.run(question, [textOf(idOf(key))])) === 1;
  }

  async #orLocally<T>(asked: Promise<T>, locally: (local: Ehcache) => T, nothing: T): Promise<T> {
    try {
      return await asked;
    } catch (error) {
      const { nonstop } = this.#remote;
      this.#carryOn(error, nonstop.throwsOnRead);
      return nonstop.readsLocally ? locally(this.underlyingCache) : nothing;
    }
  }

  #carryOn(error: unknown, isThrown: boolean): undefined {
    if (isThrown || !(error instanceof NonStopCacheException)) throw error;
    return undefined;
  }

  #inBackground(key: unknown, loading: Promise<unknown>): Promise<void> {
    const done = loading.then(() => {});
    done.catch((error) => this.#remote.operations.reportLoadFailure('A background load', key, error));
    return done;
  }

  #unsupported(what: string): CacheException {
    return new CacheException(`The cache "${this.getName()}" is clustered, so it has no ${what}.`);
  }
}

function checkedKeys(keys: Iterable<unknown>): unknown[] {
  const all = listOf('The keys', keys);
  all.forEach(idOf);
  return all;
}
