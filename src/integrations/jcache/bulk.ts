import { startOf } from '../../cache/plug-in-life';
import { Element } from '../../core/element';
import { inGroups } from '../../core/groups';
import { idOf } from '../../core/keys';
import type { Binding } from './binding';
import { apply, type Change, inTurn, overwrite } from './changing';
import { CacheWriterException, wrapped } from './errors';

/**
 * Puts, or removes, each of some different keys. A failure of one does not stop the others, and is thrown at the end.
 * A writer with a bulk form is called once. If it fails, it has done those that it took out of its array.
 */
export async function changeAll(binding: Binding, changes: readonly (readonly [unknown, Change])[]): Promise<void> {
  if (changes.length === 0) return;
  const { operations, statistics } = binding;
  const { writer } = operations.registered;
  const isRemoval = changes[0][1].kind === 'remove';
  const failures: unknown[] = [];
  const note = (error: unknown): void => void failures.push(error);
  const isInBulk =
    binding.configuration.isWriteThrough() &&
    operations.configuration.settings.cacheWriter?.writeMode !== 'write-behind' &&
    writer?.[isRemoval ? 'deleteAll' : 'writeAll'] !== undefined;

  if (!isInBulk) await inGroups(changes, ([key, change]) => overwrite(binding, key, change).catch(note));
  else {
    const keys = changes.map(([key]) => key);
    await inTurn(binding, keys, true, async () => {
      const left = changes.map(([key, change]) => ('value' in change ? new Element(key, change.value) : key));
      let failed = new Set<unknown>();
      try {
        await startOf(writer);
        await (isRemoval ? writer.deleteAll!(left) : writer.writeAll!(left as Element[]));
      } catch (error) {
        note(wrapped(CacheWriterException, error));
        failed = new Set(left.map((each) => idOf(each instanceof Element ? each.key : each)));
      }
      const done = changes.filter(([key]) => !failed.has(idOf(key)));
      operations.counters.writes += done.length;
      operations.counters.writeFailures += failed.size;
      await inGroups(done, ([key, change]) => apply(binding, key, change, statistics.start(), false).catch(note));
    });
  }
  if (failures.length > 0) throw failures[0];
}
