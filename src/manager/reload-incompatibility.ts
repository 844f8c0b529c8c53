// Whether what a reload would leave running keeps the rules of a configuration, and if not, whose edit is in the way.
import type { CacheConfiguration } from '../config/cache-configuration';
import type { Configuration } from '../config/configuration';
import type { CacheSettings, ManagerSettings } from '../config/generated/settings';
import { Report } from '../config/report';
import { checkCache, checkPools } from '../config/rules';

/** A cache's name, or null for the manager. */
export type ReloadScope = string | null;

const ROUNDS_OF_ONE = 8;

export interface ReloadOutcome {
  readonly managerSettings: ManagerSettings;
  readonly updates: readonly { configuration: CacheConfiguration; settings: CacheSettings }[];
  readonly additions: readonly CacheConfiguration[];
}

/**
 * The next scopes whose edits are to be deferred; none if the outcome is valid.
 * @throws InvalidConfigurationException if it is not, and there is nothing left to defer.
 */
export function findIncompatibility(
  running: Configuration,
  outcome: ReloadOutcome,
  deferred: ReadonlySet<ReloadScope>,
): ReloadScope[] {
  const { managerSettings, updates, additions } = outcome;
  const edited = new Map([...updates, ...additions].map(({ settings }) => [settings.name!, settings]));
  const others = [...running.getCacheConfigurations()].flatMap(([name, { settings }]) =>
    edited.has(name) ? [] : settings,
  );
  // A pool runs out at those that come last.
  const rank = (cache: CacheSettings): number => (deferred.has(cache.name!) ? 0 : 1);
  const caches = [...others, ...[...edited.values()].sort((a, b) => rank(a) - rank(b))];

  const report = Report.unlimited();
  for (const cache of caches) checkCache(cache, managerSettings, report);
  checkPools(managerSettings, () => caches, report);
  if (report.faults.length === 0) return [];

  const isDeferrable = (name: string): boolean => edited.has(name) && !deferred.has(name);
  const candidates = report.faults.map(({ cache }) => (isDeferrable(cache!) ? cache! : null));
  if (candidates.includes(null) && !deferred.has(null)) return [null];
  const names = candidates.filter((name) => name !== null);
  if (names.length === 0) report.throwIfFaulty();
  // One that is deferred may make room for the next. But each round checks every cache, so later rounds take more.
  return names.slice(0, Math.max(1, deferred.size - ROUNDS_OF_ONE));
}
