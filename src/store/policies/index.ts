import type { Log } from '../../core/logger';
import type { EvictionPolicy } from '../../core/plug-ins';
import type { EntryTable } from '../entry-table';
import type { CallbackQueue } from '../callback-queue';
import { Adaptive } from './adaptive';
import { SecondChance } from './clock';
import { CustomPolicy } from './custom';
import { Fifo } from './fifo';
import { Lfu } from './lfu';
import { Lifo } from './lifo';
import { Lru } from './lru';
import type { Policy } from './policy';

const BUILT_IN = { LRU: Lru, LFU: Lfu, FIFO: Fifo, LIFO: Lifo, CLOCK: SecondChance, ADAPTIVE: Adaptive };

export type PolicyChoice = keyof typeof BUILT_IN | EvictionPolicy;

export function createPolicy(choice: PolicyChoice, table: EntryTable, callbacks: CallbackQueue, log: Log): Policy {
  return typeof choice === 'string' ? new BUILT_IN[choice](table) : new CustomPolicy(choice, table, callbacks, log);
}
