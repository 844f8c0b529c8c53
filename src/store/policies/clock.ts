import { resized, grownCapacity } from '../columns';
import { Policy } from './policy';

/** Second chance: like FIFO, but an entry that was read since its last turn goes to the back instead of leaving. */
export class SecondChance extends Policy {
  #wasRead = new Uint8Array(0);

  override add(slot: number): void {
    if (slot >= this.#wasRead.length) this.#wasRead = resized(this.#wasRead, grownCapacity(slot));
    this.#wasRead[slot] = 0;
    super.add(slot);
  }

  access(slot: number): void {
    this.#wasRead[slot] = 1;
  }

  override victim(): number {
    while (this.#wasRead[this.first] === 1) {
      this.#wasRead[this.first] = 0;
      this.moveToBack(this.first);
    }
    return this.first;
  }
}
