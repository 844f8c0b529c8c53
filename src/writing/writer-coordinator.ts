import { writerSettingsOf } from '../config/effective';
import { Element } from '../core/element';
import { CacheException, IllegalStateException } from '../core/errors';
import { type KeyId, keyOf } from '../core/keys';
import type { CacheWriter } from '../core/plug-ins';
import type { Operations } from '../engine/engine';
import type { Write } from '../engine/mutation';
import { WriteBehind } from './write-behind';
import { WriteThrough } from './write-through';
import type { WriterOperation } from './writer-operation';

/** How a layer over the cache wants a change given to the writer. */
interface Handover {
  /** Stands in for the cache's own, in a write-through. */
  readonly writer?: CacheWriter;
  readonly copiesValue?: boolean;
}

/** `putWithWriter` and `removeWithWriter`, in the mode that the cache is configured for. */
export class Writing {
  #through: WriteThrough | undefined;
  #behind: WriteBehind | undefined;
  #handover: Handover | undefined;
  readonly #throwingAway = new Set<PromiseLike<unknown>>();

  constructor(private readonly operations: Operations) {}

  get queueLength(): number {
    return this.#behind?.length ?? 0;
  }

  get isIdle(): boolean {
    return this.queueLength === 0 && !this.#through?.size && this.#throwingAway.size === 0;
  }

  /** What is loaded meanwhile may be the old value or the new, so it must not be stored. */
  isWritingThrough(id: KeyId): boolean {
    return this.#through?.has(id) ?? false;
  }

  /** The newest write of the key that is still queued. For a deletion its value is null. */
  queuedFor(id: KeyId): Element | undefined {
    return this.#behind?.newestFor(id)?.element;
  }

  /** Makes a write that fills a miss. Its value may be older than a write-through that is under way, so that still counts. */
  fill(write: () => void): void {
    if (this.#through === undefined) write();
    else this.#through.exempt(write);
  }

  /** For the first change with the writer that `change` makes before it waits. */
  handOver<T>(handover: Handover, change: () => T): T {
    this.#handover = handover;
    try {
      return change();
    } finally {
      this.#handover = undefined;
    }
  }

  /** `apply` makes the change in a cache whose entries are not here. */
  put(write: Write, apply?: () => void): Promise<void> | undefined {
    const { operations } = this;
    const { copier, store } = operations;
    const isCopied = copier.onWrite || this.#handover?.copiesValue;
    const writer = this.#writer();
    // Whatever can refuse the entry does so before the writer is told.
    const ready = operations.ready(write);
    const value = isCopied && write.value !== null ? copier.copy(write.value) : write.value;
    const now = store.lifetimes.tick();
    const element = Element.snapshot(keyOf(write.id), value, write.own, store.lifetimes.defaults, write.tags, now, now);
    return this.#submit(
      { type: 'WRITE', id: write.id, element, writer },
      apply ?? (() => operations.putReady(ready, false)),
    );
  }

  /** Resolves to whether the key was in the cache. */
  async remove(id: KeyId, apply?: () => void): Promise<boolean> {
    const operation = { type: 'DELETE', id, element: new Element(keyOf(id), null), writer: this.#writer() } as const;
    let wasThere = false;
    await this.#submit(operation, apply ?? (() => (wasThere = this.operations.remove(id, false))));
    return wasThere;
  }

  async drain(): Promise<void> {
    await Promise.all([this.#through?.drained(), this.#behind?.drain()]);
    await Promise.all(this.#throwingAway);
  }

  #writer(): CacheWriter {
    const { registered, configuration, isStopping } = this.operations;
    const standIn = this.#handover?.writer;
    this.#handover = undefined;
    if (isStopping) throw new IllegalStateException(`The cache "${configuration.getName()}" is shutting down.`);
    if (registered.writer !== null) return standIn ?? registered.writer;
    const remedy = 'Call registerCacheWriter, or declare a <cacheWriterFactory>';
    throw new CacheException(`The cache "${configuration.getName()}" has no writer. ${remedy}.`);
  }

  #submit(operation: WriterOperation, apply: () => void): Promise<void> | undefined {
    if (this.operations.configuration.settings.cacheWriter?.writeMode !== 'write-behind') {
      return this.#writeThrough(operation, apply);
    }
    // Queued first: a listener of the change may write the key again.
    const admission = (this.#behind ??= this.#startWriteBehind()).enqueue(operation);
    this.#applyOrInvalidate(operation.id, apply);
    return admission;
  }

  #writeThrough(operation: WriterOperation, apply: () => void): Promise<void> {
    const { operations } = this;
    const { id, type, element } = operation;
    let hasFailed = false;
    return (this.#through ??= operations.watchers.add(new WriteThrough())).submit(operation, {
      apply: () => this.#applyOrInvalidate(id, apply),
      invalidate: () => operations.remove(id, true),
      onFailure() {
        hasFailed = true;
        if (!operations.configuration.settings.cacheWriter?.notifyListenersOnException) return;
        operations.publisher.tell(type === 'DELETE' ? 'removed' : operations.has(id) ? 'updated' : 'put', element);
      },
      finally() {
        operations.counters[hasFailed ? 'writeFailures' : 'writes']++;
        operations.flights.detach(id);
        operations.outcomes.onChange(id);
      },
    });
  }

  /** The writer has the change, so if the cache cannot take it, it must not keep the old value either. */
  #applyOrInvalidate(id: KeyId, apply: () => void): void {
    try {
      apply();
    } catch (error) {
      this.operations.remove(id, true);
      throw error;
    }
  }

  #startWriteBehind(): WriteBehind {
    const { operations } = this;
    const { counters, log } = operations;
    return new WriteBehind(writerSettingsOf(operations.configuration.settings), {
      onWritten: (count) => void (counters.writes += count),
      onRetry: (count) => void (counters.writeRetries += count),
      onGivenUp: (failed, error) => {
        counters.writeFailures += failed.length;
        const what = failed.length === 1 ? 'A write behind' : `A batch of ${failed.length} writes behind`;
        operations.report(what, failed[0].element.key, error);
        for (const { writer, element, type } of failed) {
          // The queue does not wait for it: it may want room there itself.
          const thrown = log.attempt("The writer's throwAway", () => writer.throwAway?.(element, type, error));
          if (thrown !== undefined) this.#throwingAway.add(thrown);
          void thrown?.then(() => this.#throwingAway.delete(thrown));
        }
      },
    });
  }
}
