import { type ConfigurationFault, InvalidConfigurationException } from '../core/errors';
import { locationOf } from './origin';

/** Collects what is wrong with a configuration, so that all of it is told at once. */
export class Report {
  constructor(
    readonly faults: ConfigurationFault[] = [],
    readonly warnings: ConfigurationFault[] = [],
    private readonly cache?: string,
  ) {}

  /** A view of this report that names a cache in all that it is told. */
  inCache(name: string | undefined): Report {
    return new Report(this.faults, this.warnings, name);
  }

  /** A view of this report in which faults are only warnings. */
  lenient(): Report {
    return new Report(this.warnings, this.warnings, this.cache);
  }

  fault(element: object, member: string | undefined, message: string): void {
    this.faults.push({ ...locationOf(element, member), cache: this.cache, message });
  }

  warn(element: object, member: string | undefined, message: string): void {
    this.warnings.push({ ...locationOf(element, member), cache: this.cache, message });
  }

  throwIfFaulty(): void {
    if (this.faults.length === 0) return;
    throw new InvalidConfigurationException(this.faults.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0)));
  }
}

/** What to call a cache in a message: the default cache, and a faulty one, may have no name. */
export function labelOf(cache: { name?: unknown }, isDefault: boolean): string | undefined {
  if (isDefault) return 'defaultCache';
  return typeof cache.name === 'string' ? cache.name : undefined;
}
