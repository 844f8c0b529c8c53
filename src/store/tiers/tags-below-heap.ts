import { grownCapacity, resized } from '../columns';
import { type Linked, SlotList } from '../slot-list';

/** The entries below the heap whose tags, which stay on it, are counted there. The first went down longest ago. */
export class TagsBelowHeap implements Linked {
  bytes = 0;
  /** Its own, since these slots are also in the list of their tier. */
  links = new Int32Array(0);
  readonly order = new SlotList(this);

  add(slot: number, bytes: number): void {
    if (slot * 2 >= this.links.length) this.links = resized(this.links, grownCapacity(slot) * 2);
    this.order.append(slot);
    this.bytes += bytes;
  }

  delete(slot: number, bytes: number): void {
    this.order.unlink(slot);
    this.bytes -= bytes;
  }

  clear(): void {
    this.bytes = 0;
    this.links = new Int32Array(0);
    this.order.clear();
  }
}
