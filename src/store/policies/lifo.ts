import { Fifo } from './fifo';

/** Last in, first out: the newest write leaves first, not counting the one that needs the room. */
export class Lifo extends Fifo {
  override victim(): number {
    return this.last;
  }

  override peek(): number {
    return this.last;
  }

  override inEvictionOrder(): number[] {
    return this.toArray().reverse();
  }
}
