import type { Backend } from '../backend/backend';
import type { CacheConfiguration } from '../config/cache-configuration';
import { writerSettingsOf } from '../config/effective';
import { isPromiseLike } from '../core/arguments';
import { type AsyncContext, currentContext } from '../core/async-context';
import { Element } from '../core/element';
import { CacheException, IllegalStateException } from '../core/errors';
import { type KeyId, keyOf } from '../core/keys';
import type { Log } from '../core/logger';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import type { CacheWriter } from '../core/plug-ins';
import type { Diagnostics } from '../engine/diagnostics';
import type { ErrorHandling } from '../engine/error-handling';
import type { EventPublisher } from '../engine/event-publisher';
import { type Change, type Mutation, PUT } from '../engine/mutation';
import type { Counters } from '../engine/statistics';
import type { Copier } from '../store/copier';
import type { Lifetimes } from '../store/lifetimes';
import { WriteBehind } from './write-behind';
import { WriteThrough } from './write-through';
import { perform, type WriterOperation } from './writer-operation';

/** How a layer over the cache wants one change given to the writer. */
export interface WriterOptions {
  /** Stands in for the cache's own. */
  readonly writer?: CacheWriter;
  readonly copiesValue?: boolean;
}

/** What loads have to know of the writes that the system of record has yet to see. */
export interface PendingWrites {
  /** What is loaded meanwhile may be the old value or the new, so it must not be stored. */
  isWritingThrough(id: KeyId): boolean;
  /** The newest write of the key that is still queued. For a deletion its value is null. */
  queuedFor(id: KeyId): Element | undefined;
}

export interface WriterParts {
  readonly backend: Backend;
  readonly configuration: CacheConfiguration;
  readonly registeredWriter: () => CacheWriter | null;
  readonly copier: Copier;
  readonly lifetimes: Lifetimes;
  readonly counters: Counters;
  readonly diagnostics: Diagnostics;
  readonly publisher: EventPublisher;
  readonly errors: ErrorHandling;
  readonly log: Log;
  /** Runs work that belongs to no transaction. */
  readonly outside: <T>(work: () => T) => T;
}

const WRITTEN: Change = { ...PUT, cause: 'writer' };
const INVALIDATED: Change = { ...WRITTEN, isQuiet: true };

/** Makes a change both in the system of record and in the cache, in the mode that the cache is configured for. */
export class WriterCoordinator implements PendingWrites {
  #through: WriteThrough | undefined;
  #behind: WriteBehind | undefined;
  readonly #throwingAway = new Set<PromiseLike<unknown>>();

  constructor(private readonly parts: WriterParts) {}

  get queueLength(): number {
    return this.#behind?.length ?? 0;
  }

  get isIdle(): boolean {
    return this.queueLength === 0 && !this.#through?.size && this.#throwingAway.size === 0;
  }

  isWritingThrough(id: KeyId): boolean {
    return this.#through?.has(id) ?? false;
  }

  queuedFor(id: KeyId): Element | undefined {
    return this.parts.backend.transaction?.()?.deferredFor(id) ?? this.#behind?.newestFor(id)?.element;
  }

  /** Resolves when the key's write-throughs have ended. Undefined if it has none. */
  writeThroughOf(id: KeyId): Promise<unknown> | undefined {
    return this.#through?.lastOf(id);
  }

  async put(mutation: Mutation, options: WriterOptions): Promise<void> {
    const { backend, copier, lifetimes } = this.parts;
    const { id, own, tags, history } = mutation;
    const writer = this.#writerFor(options);
    // Whatever can refuse the entry does so before the writer is told.
    const prepared = backend.prepare({ ...mutation, cause: 'writer' });
    const isCopied = (copier.onWrite || options.copiesValue) && mutation.value !== null;
    const value = isCopied ? copier.copy(mutation.value) : mutation.value;
    const now = lifetimes.tick();
    const { defaults, clock } = lifetimes;
    const element = Element.snapshot(keyOf(id), value, own, defaults, tags, now, now, clock, history?.version);
    // A disabled cache takes no entry, and must not serve the old one once it is enabled again.
    const apply = (): MaybePromise<unknown> =>
      backend.isDisabled ? backend.remove(id, WRITTEN) : backend.write(prepared);
    await this.#submit({ type: 'WRITE', id, element, writer }, apply);
  }

  /** Resolves to whether the key was in the cache. */
  async remove(id: KeyId, options: WriterOptions): Promise<boolean> {
    const [element, writer] = [new Element(keyOf(id), null), this.#writerFor(options)];
    const remove = (): MaybePromise<boolean> => this.parts.backend.remove(id, WRITTEN);
    return (await this.#submit({ type: 'DELETE', id, element, writer }, remove)) === true;
  }

  async drain(): Promise<void> {
    await Promise.all([this.#through?.drained(), this.#behind?.drain()]);
    await Promise.all(this.#throwingAway);
  }

  #writerFor(options: WriterOptions): CacheWriter {
    const { registeredWriter, configuration, errors } = this.parts;
    if (errors.isStopping) throw new IllegalStateException(`The cache "${configuration.getName()}" is shutting down.`);
    const writer = registeredWriter();
    if (writer !== null) return options.writer ?? writer;
    const remedy = 'Call registerCacheWriter, or declare a <cacheWriterFactory>';
    throw new CacheException(`The cache "${configuration.getName()}" has no writer. ${remedy}.`);
  }

  #submit(operation: WriterOperation, change: () => MaybePromise<unknown>): MaybePromise<unknown> {
    const { backend, configuration } = this.parts;
    const isQueued = configuration.settings.cacheWriter?.writeMode === 'write-behind';
    const transaction = backend.transaction?.();
    if (transaction !== undefined) {
      const [result, context] = [change(), currentContext()];
      const send = (): Promise<unknown> | undefined =>
        isQueued
          ? this.#enqueue(operation, context)
          : context.runInAsyncScope(() => this.#writeThrough(operation, () => {}));
      transaction.defer({ id: operation.id, element: operation.element, isQueued, send });
      return result;
    }
    backend.checkIsWritable?.(operation.id);
    const apply = (): MaybePromise<unknown> => this.#applyOrInvalidate(operation.id, change);
    if (!isQueued) return this.#writeThrough(operation, apply);
    // Queued first: a listener of the change may write the key again.
    const admission = this.#enqueue(operation, this.parts.outside(currentContext));
    return andThen(apply(), (result) => andThen(admission, () => result));
  }

  #enqueue(operation: WriterOperation, context: AsyncContext): Promise<void> | undefined {
    return (this.#behind ??= this.#startWriteBehind()).enqueue({ ...operation, context });
  }

  #writeThrough(operation: WriterOperation, apply: () => MaybePromise<unknown>): Promise<unknown> {
    const { backend, configuration, counters } = this.parts;
    const { id } = operation;
    let hasFailed = false;
    if (this.#through === undefined) backend.watchers.add((this.#through = new WriteThrough()));
    return this.#through.submit(operation, {
      callWriter: () => this.#traced([operation], () => perform(operation)),
      apply,
      invalidate: () => andThen(backend.remove(id, INVALIDATED), () => false),
      onFailure: () => {
        hasFailed = true;
        return configuration.settings.cacheWriter?.notifyListenersOnException ? this.#publish(operation) : undefined;
      },
      onEnd() {
        counters[hasFailed ? 'writeFailures' : 'writes']++;
        // Whatever became of the cache, the system of record may have changed under a running load.
        backend.watchers.onChange(id, INVALIDATED);
      },
    });
  }

  #traced(operations: readonly WriterOperation[], call: () => Promise<void>): Promise<void> {
    const { diagnostics } = this.parts;
    if (!diagnostics.isTracing) return call();
    const [{ type, id }, count] = [operations[0], operations.length];
    return diagnostics.trace(
      { name: type === 'WRITE' ? 'write' : 'delete', ...(count === 1 ? { id } : { count }) },
      call,
    );
  }

  /** Tells listeners of a change that was meant, and not made. */
  async #publish({ type, id, element }: WriterOperation): Promise<void> {
    const { backend, publisher } = this.parts;
    const isUpdate = type === 'WRITE' && (await Promise.resolve(backend.has(id, true)).catch(() => false));
    publisher.publish(type === 'DELETE' ? 'removed' : isUpdate ? 'updated' : 'put', element);
  }

  /** The writer has the change, so if the cache cannot take it, it must not keep the old value either. */
  #applyOrInvalidate(id: KeyId, change: () => MaybePromise<unknown>): MaybePromise<unknown> {
    const invalidate = (error: unknown): never => {
      const removal = this.parts.backend.remove(id, INVALIDATED);
      // The caller has an error already, and need not wait for a Redis that is away a second time.
      if (isPromiseLike(removal)) removal.catch(() => {});
      throw error;
    };
    try {
      const result = change();
      return isPromiseLike(result) ? result.then(undefined, invalidate) : result;
    } catch (error) {
      return invalidate(error);
    }
  }

  #startWriteBehind(): WriteBehind {
    const { configuration, counters, errors, log } = this.parts;
    return new WriteBehind(writerSettingsOf(configuration.settings), {
      around: (run, call) => this.#traced(run, call),
      onWritten: (count) => void (counters.writes += count),
      onRetry: (count) => void (counters.writeRetries += count),
      onGivenUp: (failed, error) => {
        counters.writeFailures += failed.length;
        const what = failed.length === 1 ? 'A write behind' : `A batch of ${failed.length} writes behind`;
        errors.report(what, failed[0].element.key, error);
        for (const { writer, element, type, context } of failed) {
          // The queue does not wait for it: it may want room there itself.
          const throwAway = (): unknown => writer.throwAway?.(element, type, error);
          const thrown = context.runInAsyncScope(() => log.attempt("The writer's throwAway", throwAway));
          if (thrown !== undefined) this.#throwingAway.add(thrown);
          void thrown?.then(() => this.#throwingAway.delete(thrown));
        }
      },
    });
  }
}
