import { CacheException, type ConfigurationFault, IllegalArgumentException } from '../core/errors';
import { normalize } from './normalize';
import { copyOf } from './origin';
import { treeOf } from './read/tree';
import { Report } from './report';
import type { ElementType } from './schema';
import { validate } from './validate';

/**
 * A copy of `settings` with one member set from code, through the same checks as a file. What a file would be warned of
 * is added to `warnings`; without that list it is refused too.
 */
export function changed<T extends object>(
  type: ElementType,
  settings: T,
  name: string,
  value: unknown,
  warnings: ConfigurationFault[] | undefined,
): T {
  const report = new Report();
  const change = normalize(treeOf('', { [name]: value ?? null }), type, { from: 'code' }, report);
  validate(type, change, report);
  const member = type.member(name)!;
  if (report.faults.length === 0 && !(name in change)) report.fault(change, name, `${name} cannot be an empty list.`);
  const problems = [...report.faults, ...(warnings === undefined ? report.warnings : [])];
  if (problems.length > 0) {
    throw new IllegalArgumentException(
      problems.map(({ message }) => message.replace(/, so \w+ is used/, '')).join(' '),
    );
  }
  warnings?.push(...report.warnings);

  const result = copyOf(settings) as Record<string, unknown>;
  const earlier = member.repeats ? ((result[name] ?? []) as unknown[]) : undefined;
  for (const spelling of type.spellingsOf(member)) delete result[spelling];
  result[name] = earlier?.concat(change[name]) ?? change[name];
  return result as T;
}

/** Refuses a change to the settings of something that is running, unless that setting can follow. */
export function checkMayChange(type: ElementType, name: string, isFrozen: boolean): void {
  if (isFrozen) throw frozen(name);
  if (!type.member(type.member(name)!.setting)!.isLive) {
    const live = type.members.filter((member) => member.isLive).map((member) => member.name);
    throw new CacheException(`${name} cannot change while running. These can: ${live.join(', ')}.`);
  }
}

export function frozen(what: string): CacheException {
  return new CacheException(`${what} cannot change: dynamicConfig is false, or disableDynamicFeatures() was called.`);
}
