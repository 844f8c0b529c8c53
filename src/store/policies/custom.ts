import { idOf, keyOf } from '../../core/keys';
import type { Log } from '../../core/logger';
import type { EvictionPolicy } from '../../core/plug-ins';
import { NONE } from '../columns';
import { type EntryTable, Place } from '../entry-table';
import type { CallbackQueue } from '../callback-queue';
import { Lru } from './lru';

/**
 * A user's policy, which deals in keys. It is told of changes only once the store is consistent, so it may call the
 * cache. An LRU order is kept beside it, which names the victim whenever the policy fails to.
 */
export class CustomPolicy extends Lru {
  /** By slot, so that a key that is an object stays the same object. */
  #keys: unknown[] = [];
  #pendingCalls: ['add' | 'access' | 'remove', unknown][] = [];
  #isInPolicy = false;
  #hasFailed = false;

  constructor(
    private readonly policy: EvictionPolicy,
    private readonly table: EntryTable,
    private readonly callbacks: CallbackQueue,
    private readonly log: Log,
  ) {
    super(table);
  }

  override add(slot: number): void {
    super.add(slot);
    this.#enqueueCall('add', (this.#keys[slot] = keyOf(this.table.ids[slot]!)));
  }

  override access(slot: number): void {
    super.access(slot);
    // Or a policy that looks at an entry whenever it is accessed would never finish.
    if (!this.#isInPolicy) this.#enqueueCall('access', this.#keys[slot]);
  }

  override update(slot: number): void {
    this.access(slot);
  }

  override remove(slot: number): void {
    super.remove(slot);
    this.#enqueueCall('remove', this.#keys[slot]);
    this.#keys[slot] = undefined;
  }

  override clear(): void {
    for (const slot of this.toArray()) this.#enqueueCall('remove', this.#keys[slot]);
    this.#keys = [];
    super.clear();
  }

  override victim(): number {
    if (this.#isInPolicy || this.first === NONE) return this.first;
    this.#flushCalls();
    let slot = NONE;
    this.#call('evict', () => {
      const key = this.policy.evict();
      if (key !== undefined && key !== null) slot = this.table.find(idOf(key));
    });
    if (this.table.places[slot] === Place.Heap) return slot;
    const fault = `evict() of the policy "${this.policy.name}" named no key on the heap`;
    this.log.warnOnce('policy', `${fault}. The least recently used entry leaves whenever that happens.`);
    return this.first;
  }

  #enqueueCall(method: 'add' | 'access' | 'remove', key: unknown): void {
    this.#pendingCalls.push([method, key]);
    if (!this.#isInPolicy && (this.#pendingCalls.length === 1 || !this.callbacks.arePending))
      this.callbacks.add(() => this.#flushCalls());
  }

  /** What the policy itself causes meanwhile waits for the next time. */
  #flushCalls(): void {
    if (this.#isInPolicy) return;
    const batch = this.#pendingCalls;
    this.#pendingCalls = [];
    for (const [method, key] of batch) this.#call(method, () => this.policy[method](key));
  }

  #call(method: string, callback: () => void): void {
    this.#isInPolicy = true;
    try {
      callback();
    } catch (error) {
      if (!this.#hasFailed) this.log.error(`${method}() of the policy "${this.policy.name}"`, error);
      this.#hasFailed = true;
    } finally {
      this.#isInPolicy = false;
    }
  }
}
