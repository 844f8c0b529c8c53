import type { Clock } from '../core/clock';
import type { Lifespan } from '../core/lifespan';
import type { EvictionAdvisor } from '../core/plug-ins';
import type { ValueCodec } from './codec/value-codec';
import type { DiskDirectory } from './disk/disk-directory';
import type { CallbackQueue } from './callback-queue';
import type { PolicyChoice } from './policies/index';
import type { SharedPools } from './tiers/pool';
import type { TierLimits } from './tiers/tier';
import type { Weighing } from './value-handler';

/** What the stores of one manager share. */
export interface StoreEnvironment {
  readonly clock: Clock;
  readonly codec: ValueCodec;
  readonly directory: DiskDirectory;
  readonly callbacks: CallbackQueue;
  readonly pools: SharedPools;
}

/** What is fixed for a store's life. */
export interface StoreLayout {
  readonly name: string;
  readonly persistence: 'none' | 'buffered' | 'synchronous';
  readonly spoolBytes: number;
  readonly advisor?: EvictionAdvisor;
}

/** What may change while it runs. A tier that the store is not to have is undefined. */
export interface StoreSettings {
  readonly lifespan: Lifespan;
  /** How long an expired entry is kept as a stale copy. */
  readonly staleMillis: number;
  readonly policy: PolicyChoice;
  /** Undefined unless each write is weighed. */
  readonly weighing: Weighing | undefined;
  /** How entries are weighed when somebody asks for their size. */
  readonly measuring: Weighing;
  readonly heap: TierLimits;
  readonly offHeap: TierLimits | undefined;
  readonly disk: TierLimits | undefined;
  readonly longestSweepPauseMillis: number;
}
