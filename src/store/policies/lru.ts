import { Policy } from './policy';

/** Least recently used: the oldest read or write leaves first. */
export class Lru extends Policy {
  access(slot: number): void {
    this.moveToBack(slot);
  }
}
