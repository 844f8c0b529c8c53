import { type AsyncContext, inSharedContext } from '../core/async-context';
import type { Element } from '../core/element';
import type { KeyId } from '../core/keys';
import type { CacheWriter, WriterOperationType } from '../core/plug-ins';
import { initOf } from '../core/plug-in-lifecycle';

/** One change on its way to the system of record. */
export interface WriterOperation {
  readonly type: WriterOperationType;
  readonly id: KeyId;
  /** For a deletion, its value is null. */
  readonly element: Element;
  /** The writer that was registered when the change was made. */
  readonly writer: CacheWriter;
}

/** One that waits in the write-behind queue. */
export interface QueuedOperation extends WriterOperation {
  /** That of the call which made the change. */
  readonly context: AsyncContext;
}

/** Runs `work` in the context of the operation's caller or, for several, in none of theirs. */
export function inContextOf<T>(operations: readonly QueuedOperation[], work: () => T): T {
  return inSharedContext(
    operations.map(({ context }) => context),
    work,
  );
}

export async function perform({ type, element, writer }: WriterOperation): Promise<void> {
  if (initOf(writer) !== undefined) await initOf(writer);
  await (type === 'WRITE' ? writer.write(element) : writer.delete(element.key));
}

export function hasBulkForm({ type, writer }: WriterOperation): boolean {
  return typeof writer[type === 'WRITE' ? 'writeAll' : 'deleteAll'] === 'function';
}

/** For operations of one type and one writer, which has the bulk form. */
export async function performAll(operations: readonly WriterOperation[]): Promise<void> {
  const [{ type, writer }] = operations;
  const elements = operations.map(({ element }) => element);
  if (initOf(writer) !== undefined) await initOf(writer);
  await (type === 'WRITE' ? writer.writeAll!(elements) : writer.deleteAll!(elements.map(({ key }) => key)));
}
