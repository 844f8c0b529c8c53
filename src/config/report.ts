import { type ConfigurationFault, InvalidConfigurationException } from '../core/errors';
import { locationOf } from './origin';
import { abridged } from './text';

/** Each takes time and memory to put into words, and nobody reads more. */
const MAX_FINDINGS = 1000;

/** Collects what is wrong with a configuration, so that all of it is told at once. */
export class Report {
  constructor(
    readonly faults: ConfigurationFault[] = [],
    readonly warnings: ConfigurationFault[] = [],
    private readonly cache?: string,
    private readonly maxFaults = MAX_FINDINGS,
  ) {}

  /** One that takes any number of faults, for a caller that acts on them. */
  static unlimited(): Report {
    return new Report([], [], undefined, Infinity);
  }

  /** A view of this report that names a cache in all that it is told. */
  inCache(name: string | undefined): Report {
    return new Report(this.faults, this.warnings, name, this.maxFaults);
  }

  /** A view of this report in which faults are only warnings. */
  lenient(): Report {
    return new Report(this.warnings, this.warnings, this.cache);
  }

  fault(element: object, member: string | undefined, message: string): void {
    if (this.faults === this.warnings) return this.warn(element, member, message);
    if (this.faults.length >= this.maxFaults) {
      const last = { ...locationOf(element, member), message: `the check stopped after ${this.maxFaults} faults.` };
      throw new InvalidConfigurationException([...this.#faultsByLine(), last]);
    }
    this.faults.push(this.#finding(element, member, message));
  }

  warn(element: object, member: string | undefined, message: string): void {
    if (this.warnings.length < MAX_FINDINGS) this.warnings.push(this.#finding(element, member, message));
    else {
      const { file } = locationOf(element);
      this.warnings[MAX_FINDINGS] ??= { file, message: `there are more warnings than the ${MAX_FINDINGS} shown.` };
    }
  }

  throwIfFaulty(): void {
    if (this.faults.length > 0) throw new InvalidConfigurationException(this.#faultsByLine());
  }

  #finding(element: object, member: string | undefined, message: string): ConfigurationFault {
    return { ...locationOf(element, member), cache: this.cache && abridged(this.cache), message: abridged(message) };
  }

  #faultsByLine(): ConfigurationFault[] {
    return this.faults.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
  }
}

/** What to call a cache in a message: the default cache, and a faulty one, may have no name. */
export function labelOf(cache: { name?: unknown }, isDefault: boolean): string | undefined {
  if (isDefault) return 'defaultCache';
  return typeof cache.name === 'string' ? cache.name : undefined;
}
