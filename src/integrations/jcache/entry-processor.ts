import { checkMethods } from '../../core/arguments';
import { IllegalStateException } from '../../core/errors';
import { singleUseKindOf, singleUseWarning } from '../../core/single-use';
import type { Binding } from './binding';
import { type Change, update } from './changes';
import { EntryProcessorException, wrapped } from './errors';
import { loadOne } from './loading';
import type { Values } from './values';

/** An entry as a processor sees it. The cache changes only when the processor has returned. */
export interface MutableEntry<K = unknown, V = unknown> {
  /** The key that the processor was invoked for. */
  getKey(): K;
  /**
   * The value, or null if there is none. With read-through, a miss stops the processor, which is run again when the key
   * is loaded.
   */
  getValue(): V | null;
  /** Whether there is a value. This loads nothing. */
  exists(): boolean;
  /** Has the value stored when the processor returns. */
  setValue(value: V): void;
  /** Has the entry removed when the processor returns. */
  remove(): void;
}

/** Reads and changes one entry as a single step. It may be asynchronous, but must not write its key through the cache. */
export type EntryProcessor<K, V, T, A extends unknown[] = []> =
  | ((entry: MutableEntry<K, V>, ...args: A) => T | PromiseLike<T>)
  | { process: (entry: MutableEntry<K, V>, ...args: A) => T | PromiseLike<T> };

/** What a processor made of one key. */
export interface EntryProcessorResult<T> {
  /**
   * What the processor returned.
   * @throws EntryProcessorException if it failed.
   */
  get(): T;
}

type AnyProcessor = EntryProcessor<unknown, unknown, unknown, unknown[]>;

export function checkProcessor(processor: unknown): void {
  if (typeof processor !== 'function') checkMethods('An entry processor that is no function', processor, ['process']);
}

export async function invoke(
  binding: Binding,
  key: unknown,
  processor: AnyProcessor,
  args: unknown[],
): Promise<unknown> {
  let result: unknown;
  const run = async (entry: ProcessedEntry): Promise<ProcessedEntry> => {
    try {
      result = await (typeof processor === 'function' ? processor(entry, ...args) : processor.process(entry, ...args));
    } catch (error) {
      if (!entry.wantsLoad) throw wrapped(EntryProcessorException, error);
    } finally {
      entry.isClosed = true;
    }
    return entry;
  };
  const decide = async (value: unknown, signal: AbortSignal): Promise<Change> => {
    const { values, configuration } = binding;
    const entry = await run(new ProcessedEntry(key, value, values, configuration.isReadThrough() ? UNLOADED : null));
    if (!entry.wantsLoad) return entry.change;
    const loaded = await loadOne(binding, key, signal).catch((error) => {
      throw wrapped(EntryProcessorException, error);
    });
    const { change } = await run(new ProcessedEntry(key, null, values, loaded));
    const kind = change.kind === 'fill' ? singleUseKindOf(change.value) : undefined;
    if (kind === undefined) return change;
    binding.hooks.log.warnOnce('single use', singleUseWarning('A loader', kind));
    return { kind: 'leave' };
  };
  await update(binding, key, decide, true);
  return result ?? null;
}

const UNLOADED = Symbol('not loaded yet');

class ProcessedEntry implements MutableEntry {
  change: Change = { kind: 'leave' };
  wantsLoad = false;
  isClosed = false;
  readonly #key: unknown;
  readonly #values: Values;
  /** Whether the system of record may have the key, so that a removal has to reach it. */
  #mayBeOnRecord: boolean;
  #value: unknown;
  /** What the first `getValue` finds in place of a miss. */
  #loaded: unknown;

  constructor(key: unknown, value: unknown, values: Values, loaded: unknown) {
    this.#key = key;
    this.#value = value;
    this.#values = values;
    this.#mayBeOnRecord = value !== null;
    this.#loaded = value === null ? loaded : null;
  }

  getKey(): unknown {
    return this.#values.key(this.#key);
  }

  getValue(): unknown {
    if (this.#loaded === UNLOADED) {
      this.wantsLoad = true;
      throw new IllegalStateException('The entry has to be loaded. The processor will then be run again.');
    }
    if (this.#loaded !== null) this.#become({ kind: 'fill', value: this.#loaded });
    else if (this.#value !== null && this.change.kind === 'leave') this.change = { kind: 'touch' };
    return this.#values.copy(this.#value);
  }

  exists(): boolean {
    return this.#value !== null;
  }

  setValue(value: unknown): void {
    this.#become({ kind: 'put', value: this.#values.admit(value) });
  }

  remove(): void {
    const undoesCreation = this.change.kind === 'put' && !this.#mayBeOnRecord;
    this.#become({ kind: undoesCreation ? 'leave' : 'remove' });
  }

  #become(change: Change): void {
    if (this.isClosed) throw new IllegalStateException('The entry processor has returned, so its entry cannot change.');
    this.change = change;
    this.#mayBeOnRecord ||= change.kind === 'fill' || change.kind === 'remove';
    this.#value = 'value' in change ? change.value : null;
    this.#loaded = null;
  }
}
