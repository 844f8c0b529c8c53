import type { Operations } from '../../engine/engine';
import type { Write } from '../../engine/mutation';
import type { KeyId } from '../../core/keys';
import { NONE } from '../../store/columns';

/** The local store of a clustered cache. It has only copies of entries in Redis, whose coming and going is no event. */
export class NearTier {
  constructor(private readonly operations: Operations) {
    operations.isNearTier = true;
  }

  /** That is no change of the key. */
  keep(write: Write): void {
    const { operations } = this;
    const { store } = operations;
    const { id, value, own, tags, times, prepared = store.prepare(id, value) } = operations.ready(write);
    operations.change(() => store.put(id, value, own, tags, { ...prepared, times }));
  }

  drop(id: KeyId, isChange: boolean): void {
    const { store, watchers } = this.operations;
    if (isChange) watchers.onChange(id);
    const slot = store.table.find(id);
    if (slot !== NONE) this.operations.change(() => store.remove(slot));
  }

  dropByTag(tag: string): void {
    const { store, watchers } = this.operations;
    watchers.onRemoveByTag(tag);
    this.operations.change(() => store.tags.slotsWith(tag).forEach((slot) => store.remove(slot)));
  }

  empty(): void {
    const { store, watchers } = this.operations;
    watchers.onRemoveAll();
    this.operations.change(() => store.clear());
  }
}
