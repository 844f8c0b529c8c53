import type { KeyId } from '../../core/keys';
import { SlotList } from '../slot-list';

/**
 * Orders the slots on the heap, and knows nothing of values or tiers. The base keeps them in the order in which they
 * were written, with the oldest as the victim; a policy overrides what it does differently.
 */
export abstract class Policy extends SlotList {
  /** Whether the order is that of the last writes, so that it can be rebuilt when the policy is switched on. */
  readonly ordersByWrite: boolean = false;

  add(slot: number): void {
    this.append(slot);
  }

  /** The entry was read. */
  abstract access(slot: number): void;

  /** A key was read that is not in the cache. */
  miss?(id: KeyId): void;

  /** The entry was overwritten. */
  update(slot: number): void {
    this.moveToBack(slot);
  }

  remove(slot: number): void {
    this.unlink(slot);
  }

  /** The slot that should leave next, or `NONE`. It stays until it is removed. */
  victim(): number {
    return this.first;
  }

  /** The likely victim, found without changing anything or running users' code. */
  peek(): number {
    return this.first;
  }

  inEvictionOrder(): number[] {
    return this.toArray();
  }
}
