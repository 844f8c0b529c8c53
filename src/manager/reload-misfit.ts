// Whether what a reload would leave running keeps the rules of a configuration, and if not, whose edit is in the way.
import type { CacheConfiguration } from '../config/cache-configuration';
import type { Configuration } from '../config/configuration';
import type { CacheSettings, ManagerSettings } from '../config/generated/settings';
import { Report } from '../config/report';
import { checkCache, checkPools } from '../config/rules';

/** A cache's name, or null for the manager. */
export type Party = string | null;

export interface Outcome {
  readonly managerSettings: ManagerSettings;
  readonly retunings: readonly { configuration: CacheConfiguration; settings: CacheSettings }[];
  readonly additions: readonly CacheConfiguration[];
}

/**
 * The next party to hold back; undefined if the outcome is valid.
 * @throws InvalidConfigurationException if it is not, and there is nobody left to hold back.
 */
export function findMisfit(running: Configuration, outcome: Outcome, held: ReadonlySet<Party>): Party | undefined {
  const { managerSettings, retunings, additions } = outcome;
  const edited = new Map([...retunings, ...additions].map(({ settings }) => [settings.name!, settings]));
  const others = [...running.getCacheConfigurations()].flatMap(([name, { settings }]) =>
    edited.has(name) ? [] : settings,
  );
  // A pool runs out at those that come last.
  const rank = (cache: CacheSettings): number => (held.has(cache.name!) ? 0 : 1);
  const caches = [...others, ...[...edited.values()].sort((a, b) => rank(a) - rank(b))];

  const report = new Report();
  for (const cache of caches) checkCache(cache, managerSettings, report);
  checkPools(managerSettings, () => caches, report);
  if (report.faults.length === 0) return undefined;

  const isOpen = (name: string): boolean => edited.has(name) && !held.has(name);
  const suspects = report.faults.map(({ cache }) => (isOpen(cache!) ? cache! : null));
  if (suspects.includes(null) && !held.has(null)) return null;
  const suspect = suspects.find((name) => name !== null);
  if (suspect === undefined) report.throwIfFaulty();
  return suspect;
}
