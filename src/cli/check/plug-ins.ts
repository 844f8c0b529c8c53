// What a manager would find wrong with each `class=`, as far as that can be told without running the user's code.
import { createRequire } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Configuration } from '../../config/configuration';
import type { FactorySettings } from '../../config/generated/settings';
import { labelOf, type Report } from '../../config/report';
import { CACHE, type ElementType, MANAGER } from '../../config/schema';
import { builtInClass } from '../../manager/built-in-classes';

export function checkPlugIns(configuration: Configuration, report: Report): void {
  const file = configuration.file!;
  const checked = new Set<string>();
  const checkAll = (type: ElementType, settings: object, report: Report): void => {
    for (const factory of factoriesIn(type, settings)) {
      if (!checked.has(factory.class!)) checkClass(factory, file, report);
      checked.add(factory.class!);
    }
  };
  // A manager never looks this class up.
  checkAll(MANAGER, { ...configuration.settings, transactionManagerLookup: undefined }, report);
  const defaults = configuration.getDefaultCacheConfiguration();
  const caches = [...configuration.getCacheConfigurations().values()];
  for (const cache of [defaults ?? [], caches, [...configuration.defaultsByName.values()]].flat()) {
    checkAll(CACHE, cache.settings, report.inCache(labelOf(cache.settings, cache === defaults)));
  }
}

/** The elements that have a `class=`, at any depth. */
function factoriesIn(type: ElementType, settings: object): FactorySettings[] {
  const below = type.members.flatMap(({ name, element }) => {
    const children = element && (settings as Record<string, object | object[] | undefined>)[name];
    return [children ?? []].flat().flatMap((child: object) => factoriesIn(element!, child));
  });
  return (settings as FactorySettings).class ? [settings, ...below] : below;
}

function checkClass(factory: FactorySettings, file: string, report: Report): void {
  const name = factory.class!;
  if (builtInClass(name) !== undefined) return;
  if (!/^(\.\.?[/\\]|file:)/.test(name) && !isAbsolute(name)) {
    const remedy = 'it must be in the manager\'s "factories" option. Or name a module: class="./file.js#export"';
    report.warn(factory, 'class', `class "${name}" is not built in, so ${remedy}.`);
  } else if (!moduleExists(name.replace(/#[\w$]+$/, ''), file)) {
    const remedy = `Correct the path, which starts from ${dirname(file)}`;
    report.fault(factory, 'class', `class "${name}" names a module that does not exist. ${remedy}.`);
  }
}

function moduleExists(path: string, configurationFile: string): boolean {
  try {
    const absolute = path.startsWith('file:') ? fileURLToPath(path) : resolve(dirname(configurationFile), path);
    createRequire(configurationFile).resolve(absolute);
    return true;
  } catch {
    return false;
  }
}
