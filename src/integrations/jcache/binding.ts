import type { CacheHooks } from '../../cache/hooks';
import type { AnyCache } from '../any-cache';
import type { MutableConfiguration } from './configuration';
import type { Listeners } from './listeners';
import type { CacheStatistics } from './statistics';
import type { Values } from './values';

/** What the parts of one JCache share. */
export interface Binding {
  /** The cache beneath, with its synchronous decorators. Only a clustered one answers with promises. */
  readonly cache: AnyCache;
  readonly isClustered: boolean;
  readonly hooks: CacheHooks;
  readonly configuration: MutableConfiguration;
  readonly values: Values;
  readonly listeners: Listeners;
  readonly statistics: CacheStatistics;
}
