// The rules by which `create` and `newInstance` find a live manager instead of making one.
import { Configuration } from '../config/configuration';
import { ConfigurationFactory, type ConfigurationSource } from '../config/configuration-factory';
import { UNNAMED_MANAGER } from '../config/effective';
import { pathOf } from '../config/read/source';
import { managerXml } from '../config/write-xml';
import type { ValueClasses } from '../core/plug-ins';
import { liveManagers, type SingletonRequest } from './live-managers';
import type { CacheManagerOptions } from './options';

/** What the lookup needs of a manager. */
interface FoundManager {
  /** Those that it was made with. */
  readonly options: CacheManagerOptions;
  /** Whether `newInstance` has returned it. */
  isShared: boolean;
  getConfiguration(): Configuration;
  getOriginalConfigurationText(): string;
  registerClasses(classes: ValueClasses | undefined): void;
}

/** The singleton. If there is none, the live manager of the configuration's name becomes it, or else what `make` makes. */
export function singletonFor<Manager extends FoundManager>(
  source: ConfigurationSource | undefined,
  options: CacheManagerOptions | undefined,
  make: (configuration: Configuration, request: SingletonRequest) => Manager,
): Manager {
  const live = liveManagers<Manager>();
  const asked = source === undefined || source instanceof Configuration ? source : (pathOf(source) ?? String(source));
  if (live.singleton !== undefined) {
    const { manager, source: first } = live.singleton;
    const isOtherSource = ![undefined, first, manager.getConfiguration().file].includes(asked);
    return reuse(manager, isOtherSource, options, 'the singleton exists');
  }
  const configuration = ConfigurationFactory.parseConfiguration(source, options);
  const name = configuration.getName();
  const isAlike = (other: Manager): boolean =>
    other.getOriginalConfigurationText() === managerXml(configuration.writable());
  // Managers without a name need have nothing to do with each other.
  const found = name === null ? live.all().find((each) => each.isShared && isAlike(each)) : live.find(name);
  if (found === undefined) return make(configuration, { source: asked });
  reuse(found, !isAlike(found), options, `a manager named "${name ?? UNNAMED_MANAGER}" exists`);
  live.singleton = { manager: found, source: asked };
  return found;
}

/** The live manager of the configuration's name, or else what `make` makes. It is kept until it is shut down. */
export function instanceFor<Manager extends FoundManager>(
  source: ConfigurationSource | undefined,
  options: CacheManagerOptions | undefined,
  make: (configuration: Configuration) => Manager,
): Manager {
  const live = liveManagers<Manager>();
  const configuration = ConfigurationFactory.parseConfiguration(source, options);
  const found = live.find(configuration.getName() ?? UNNAMED_MANAGER);
  found?.registerClasses(options?.classes);
  const manager = found ?? make(configuration);
  manager.isShared = true;
  live.hold(manager);
  return manager;
}

/** Registers the `classes` of a later call of `create`, and warns of what else it asks for in vain. */
function reuse<Manager extends FoundManager>(
  manager: Manager,
  isOtherSource: boolean,
  options: CacheManagerOptions | undefined,
  reason: string,
): Manager {
  manager.registerClasses(options?.classes);
  const isNew = (name: string): boolean =>
    name === 'identity' || name === 'variant' ? options![name] !== manager.options[name] : !(name in manager.options);
  const newOptions = Object.keys(options ?? {}).filter((name) => name !== 'classes' && isNew(name));
  if (isOtherSource || newOptions.length > 0) {
    const ignored = isOtherSource ? 'a different source' : `the options ${newOptions.join(', ')}`;
    const message = `CacheManager.create() ignored ${ignored}, since ${reason}. Use new CacheManager() for another.`;
    manager.getConfiguration().log!.warnOnce(ignored, message);
  }
  return manager;
}
