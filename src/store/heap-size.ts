import type { CompoundStore } from './compound-store';
import { estimateTags } from './size-estimate';

/** What the entries on the heap take. A store that does not weigh its writes weighs every entry now, which may run users' code. */
export function heapBytesOf({ table, tags, values, heap }: CompoundStore): number {
  if (values.weighing !== undefined) return heap.bytes;
  let bytes = 0;
  for (let slot = 1; slot < table.end; slot++) {
    const value = table.values[slot];
    if (value === undefined) continue;
    bytes += estimateTags(tags.of(slot)) + values.weighStored(table.ids[slot]!, value, values.measuring);
  }
  return bytes;
}
