import { checkOptions, show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import type { CacheManager } from '../../manager/cache-manager';
import { cachesOf, checkManager, isAlive } from '../managed-caches';
import { usageOf } from '../tier-usage';
import type { CacheSample } from './catalog';

/** How `registerPrometheusMetrics` and `registerOpenTelemetryMetrics` label a manager's figures. */
export interface MetricsOptions {
  /** What the manager is called in labels. Default: its name. If another has that there, `#2` or the like is added. */
  managerName?: string;
}

/** Refuses the arguments that both ways of registering share, before either has changed anything. */
export function checkSource(user: string, manager: CacheManager, options: MetricsOptions): void {
  checkManager(user, manager);
  checkOptions(options, ['managerName']);
  const { managerName } = options;
  if (managerName !== undefined && (typeof managerName !== 'string' || managerName === '')) {
    throw new IllegalArgumentException(`managerName must be a string that is not empty; got ${show(managerName)}.`);
  }
}

/** The managers that report to one registry or meter, each under a name of its own. */
export class Sources {
  readonly #names = new Map<CacheManager, string>();

  /** Returns what takes the manager out again. Adding it twice does not report it twice. */
  add(manager: CacheManager, { managerName = manager.getName() }: MetricsOptions): () => void {
    this.#forgetStopped();
    const taken = [...this.#names].flatMap(([other, name]) => (other === manager ? [] : name));
    let name = managerName;
    for (let number = 2; taken.includes(name); number++) name = `${managerName}#${number}`;
    this.#names.set(manager, name);
    return () => void this.#names.delete(manager);
  }

  read(): CacheSample[] {
    this.#forgetStopped();
    return [...this.#names].flatMap(([source, manager]) =>
      cachesOf(source).map(({ name, monitor }) => {
        const totals = monitor.totals();
        return { manager, cache: name, isClustered: monitor.isClustered, totals, tiers: usageOf(monitor, totals) };
      }),
    );
  }

  #forgetStopped(): void {
    for (const manager of this.#names.keys()) if (!isAlive(manager)) this.#names.delete(manager);
  }
}
