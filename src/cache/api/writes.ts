import type { Backend } from '../../backend/backend';
import { listOf, show } from '../../core/arguments';
import { Element } from '../../core/element';
import { checkTag } from '../../core/entry-options';
import { CacheException, IllegalArgumentException } from '../../core/errors';
import { idOf, type KeyId } from '../../core/keys';
import { andThen, type MaybePromise, withoutResult } from '../../core/maybe-promise';
import type { WriteResult } from '../../engine/engine';
import { type Change, type Condition, type Mutation, PUT, QUIET } from '../../engine/mutation';
import type { ValueEquality } from '../../engine/value-comparator';
import type { WriterCoordinator } from '../../writing/writer-coordinator';
import type { IntentCarrier, WriteIntent } from '../write-intent';
import { localOnly, mutationFrom, mutationsFrom } from './write-arguments';

const FILL: Change = { ...PUT, cause: 'load' };

/** The operations that change entries. */
export class Writes {
  constructor(
    private readonly backend: Backend,
    private readonly writer: WriterCoordinator,
    private readonly intents: IntentCarrier,
    private readonly equals: ValueEquality,
    private readonly isReplicated: boolean,
  ) {}

  put(first: unknown, second: unknown, options: unknown): MaybePromise<void> {
    return this.#put(first, second, options, PUT);
  }

  putQuiet(first: unknown, second: unknown, options: unknown): MaybePromise<void> {
    return this.#put(first, second, options, QUIET);
  }

  /** Prepares all first, so that a value that cannot be stored leaves the cache as it was. */
  putAll(entries: Iterable<unknown>, options: unknown): MaybePromise<void> {
    const { backend } = this;
    return this.intents.use((intent) => {
      const mutations = mutationsFrom(entries, options, changeFor(intent, PUT, false));
      return backend.writeAll(mutations.map((mutation) => backend.prepare(mutation)));
    });
  }

  putIfAbsent(first: unknown, second: unknown, options: unknown): MaybePromise<Element | null> {
    return andThen(this.#putIf(mutationFrom(first, second, options, FILL), 'absent'), ({ old }) => old);
  }

  replace(first: unknown, second: unknown, options: unknown): MaybePromise<Element | null | boolean> {
    if (!(first instanceof Element && second instanceof Element)) {
      return andThen(this.#putIf(mutationFrom(first, second, options, PUT), 'present'), ({ old }) => old);
    }
    const mutation = mutationFrom(second, options, undefined, PUT);
    if (idOf(first.key) !== mutation.id)
      throw new IllegalArgumentException('The two elements of replace() must have the same key.');
    return this.#putIfEqual(mutation, first.value);
  }

  replaceIf(key: unknown, oldValue: unknown, value: unknown, options: unknown): MaybePromise<boolean> {
    return this.#putIfEqual(mutationFrom(key, value, options, PUT), oldValue);
  }

  remove(key: unknown, doNotNotifyCacheReplicators?: boolean): MaybePromise<boolean> {
    return this.#remove(idOf(key), doNotNotifyCacheReplicators === true ? localOnly(PUT) : PUT);
  }

  removeQuiet(key: unknown): MaybePromise<boolean> {
    return this.#remove(idOf(key), QUIET);
  }

  removeElement(first: unknown, second: unknown): MaybePromise<boolean> {
    const { id, value } = mutationFrom(first, second, undefined, PUT);
    this.checkIsAtomic();
    return this.backend.remove(id, PUT, (cached) => this.equals(cached, value));
  }

  /** The condition is shown the very entry that goes, so no write can come between reading it and removing it. */
  removeAndReturnElement(key: unknown): MaybePromise<Element | null> {
    const { backend } = this;
    const id = idOf(key);
    // A disabled cache tests no condition, but it does remove.
    if (backend.isDisabled) return andThen(backend.get(id, true), (old) => andThen(backend.remove(id, PUT), () => old));
    let seen: Element | null = null;
    const removed = backend.remove(id, PUT, (_, entry) => ((seen = entry), true));
    // Removing an absent key is still an event, and still ends the key's load.
    return andThen(removed, (isDone) => (isDone ? seen : andThen(backend.remove(id, PUT, 'absent'), () => null)));
  }

  removeAll(keys?: Iterable<unknown> | boolean, doNotNotifyCacheReplicators?: boolean): MaybePromise<void> {
    if (keys === undefined || typeof keys === 'boolean') return this.backend.removeAll(keys ? localOnly(PUT) : PUT);
    const change = doNotNotifyCacheReplicators === true ? localOnly(PUT) : PUT;
    return this.backend.removeEach(listOf('The keys', keys).map(idOf), change);
  }

  removeByTag(tag: string): MaybePromise<number> {
    return this.backend.removeByTag(checkTag(tag), PUT);
  }

  removeByPrefix(prefix: string): MaybePromise<number> {
    // Half a surrogate pair is no beginning of a key as Redis has it.
    if (typeof prefix !== 'string' || !prefix.isWellFormed())
      throw new IllegalArgumentException(`A prefix must be a well-formed string; got ${show(prefix)}.`);
    return this.backend.removeByPrefix(prefix, PUT);
  }

  expire(key: unknown): MaybePromise<boolean> {
    return this.backend.expire(idOf(key), PUT);
  }

  expireByTag(tag: string): MaybePromise<number> {
    return this.backend.expireByTag(checkTag(tag), PUT);
  }

  putWithWriter(first: unknown, second: unknown, options: unknown): Promise<void> {
    return this.intents.use((intent) => this.writer.put(mutationFrom(first, second, options, PUT), intent ?? {}));
  }

  removeWithWriter(key: unknown): Promise<boolean> {
    return this.intents.use((intent) => this.writer.remove(idOf(key), intent ?? {}));
  }

  /** As in Ehcache, a replicated cache refuses conditional writes: they would be atomic in this process only. */
  checkIsAtomic(): void {
    if (!this.isReplicated) return;
    throw new CacheException(
      'A replicated cache has no atomic operations, since it cannot keep their promise. Use a clustered one.',
    );
  }

  #put(first: unknown, second: unknown, options: unknown, change: Change): MaybePromise<void> {
    const { backend } = this;
    return this.intents.use((intent) => {
      const mutation = mutationFrom(first, second, options, changeFor(intent, change, false));
      if (intent?.lease !== undefined) return withoutResult(intent.lease.write(mutation));
      if (mutation.times !== undefined || mutation.history !== undefined) return withoutResult(backend.write(backend.prepare(mutation)));
      return backend.put(mutation.id, mutation.value, mutation.own, mutation.tags, mutation);
    });
  }

  #remove(id: KeyId, change: Change): MaybePromise<boolean> {
    return this.intents.use((intent) => this.backend.remove(id, changeFor(intent, change, true)));
  }

  #putIfEqual(mutation: Mutation, expected: unknown): MaybePromise<boolean> {
    const result = this.#putIf(mutation, (cached) => this.equals(cached, expected));
    return andThen(result, ({ isDone }) => isDone);
  }

  #putIf(mutation: Mutation, condition: Condition): MaybePromise<WriteResult> {
    if (mutation.origin !== 'local only') this.checkIsAtomic();
    return this.backend.write(this.backend.prepare(mutation), condition);
  }
}

function changeFor(intent: WriteIntent | undefined, change: Change, isRemoval: boolean): Change {
  return intent?.cause === undefined || (intent.isRemoval ?? false) !== isRemoval ? change : { ...change, cause: intent.cause };
}
