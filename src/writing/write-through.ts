import { keepAliveFor } from '../core/clock';
import type { KeyId } from '../core/keys';
import type { KeyWatcher } from '../engine/watchers';
import { perform, type WriterOperation } from './writer-operation';

/** What a write-through does to the cache once the writer has answered. */
export interface Conclusion {
  /** Makes the same change in the cache. */
  apply(): void;
  /** Drops the key, whose value the writer has made stale. */
  invalidate(): void;
  onFailure(): void;
  /** Runs in every case. */
  finally(): void;
}

interface Pending {
  readonly operation: WriterOperation;
  /** `leave`: a later change of the key has won. `invalidate`: one of the entry's tags was removed. */
  fate: 'apply' | 'leave' | 'invalidate';
}

interface Line {
  readonly pending: Set<Pending>;
  /** Resolves when the last of them has ended. */
  last: Promise<unknown>;
}

/** Calls the writer, and then changes the cache. The changes of one key stand in a line; other keys never wait. */
export class WriteThrough implements KeyWatcher {
  readonly #lines = new Map<KeyId, Line>();
  #ignoresNextChange = false;
  #keepAlive: NodeJS.Timeout | undefined;

  get size(): number {
    return this.#lines.size;
  }

  has(id: KeyId): boolean {
    return this.#lines.has(id);
  }

  submit(operation: WriterOperation, conclusion: Conclusion): Promise<void> {
    const pending: Pending = { operation, fate: 'apply' };
    const earlier = this.#lines.get(operation.id);
    const line = earlier ?? { pending: new Set(), last: Promise.resolve() };
    const turn = earlier?.last;
    this.#lines.set(operation.id, line);
    line.pending.add(pending);
    this.#keepAlive ??= keepAliveFor(0, () => {});
    let end!: (value?: unknown) => void;
    line.last = new Promise((resolve) => (end = resolve));
    return this.#run(pending, line, turn, conclusion).finally(end);
  }

  /** Makes a change that does not win over pending writes. Those that its listeners make still do. */
  exempt(change: () => void): void {
    this.#ignoresNextChange = true;
    try {
      change();
    } finally {
      this.#ignoresNextChange = false;
    }
  }

  async drained(): Promise<void> {
    await Promise.all([...this.#lines.values()].map(({ last }) => last));
  }

  onChange(id: KeyId): void {
    if (this.#ignoresNextChange) this.#ignoresNextChange = false;
    else for (const pending of this.#lines.get(id)?.pending ?? []) pending.fate = 'leave';
  }

  onRemoveAll(): void {
    for (const line of this.#lines.values()) for (const pending of line.pending) pending.fate = 'leave';
  }

  onRemoveByTag(tag: string): void {
    for (const line of this.#lines.values()) {
      for (const pending of line.pending) {
        if (pending.fate === 'apply' && pending.operation.element.getTags().includes(tag)) pending.fate = 'invalidate';
      }
    }
  }

  async #run(pending: Pending, line: Line, turn: Promise<unknown> | undefined, conclusion: Conclusion): Promise<void> {
    try {
      if (turn !== undefined) await turn;
      await perform(pending.operation).catch((error) => {
        conclusion.onFailure();
        throw error;
      });
      if (pending.fate === 'leave') return;
      this.exempt(conclusion[pending.fate].bind(conclusion));
    } finally {
      line.pending.delete(pending);
      if (line.pending.size === 0) this.#lines.delete(pending.operation.id);
      if (this.#lines.size === 0) this.#keepAlive = void clearTimeout(this.#keepAlive);
      conclusion.finally();
    }
  }
}
