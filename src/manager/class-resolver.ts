import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FactorySettings } from '../config/generated/settings';
import { origins, locationOf } from '../config/origin';
import type { Report } from '../config/report';
import { isClass, isPromiseLike } from '../core/arguments';
import { describeFault, InvalidConfigurationException, messageOf } from '../core/errors';
import type { Log } from '../core/logger';
import { didYouMean } from '../core/spelling';
import { type BuiltIn, builtInClass } from './built-in-classes';
import type { CacheManagerOptions } from './options';

/** Finds what each `class=` means: an entry of `factories`, a built-in name, or an export of a module. */
export class ClassResolver {
  /** A factory function, a class, or the plug-in itself. Undefined where there is nothing to make. */
  readonly #found = new Map<string, unknown>();
  readonly #directory: string;

  constructor(
    private readonly options: CacheManagerOptions,
    configurationFile: string | undefined,
    private readonly log: Log,
  ) {
    this.#directory = configurationFile === undefined ? process.cwd() : dirname(configurationFile);
  }

  /**
   * Looks a class up, without making anything yet, so that all that are missing can be told at once. One that `isOptional`
   * is only warned of, whatever `unknownClasses` says.
   */
  resolve(settings: FactorySettings | undefined, report: Report, isOptional = false): void {
    const name = settings?.class;
    if (!name || this.#found.has(name)) return;
    const { factories = {}, unknownClasses } = this.options;
    if (Object.hasOwn(factories, name)) this.#found.set(name, factories[name]);
    else if (builtInClass(name) !== undefined) this.#found.set(name, undefined);
    else if (/^(\.\.?[/\\]|file:)/.test(name) || isAbsolute(name)) {
      try {
        this.#found.set(name, this.#load(name));
      } catch (error) {
        report.fault(settings, 'class', `class "${name}" cannot be loaded: ${messageOf(error).split('\n')[0]}`);
      }
    } else {
      const module = origins.get(settings)?.isEhcache3 ? '<class>./file.js#export</class>' : 'class="./file.js#export"';
      const remedy = `Add it to the "factories" option, or name a module: ${module}`;
      const message = `class "${name}" is not known.${didYouMean(name, Object.keys(factories))} ${remedy}`;
      if (unknownClasses !== 'warn' && !isOptional) {
        return report.fault(settings, 'class', `${message}. To go on without it, set unknownClasses: 'warn'.`);
      }
      // Another element may name the same class, and not do without it.
      if (!isOptional) this.#found.set(name, undefined);
      const warning = describeFault({ ...locationOf(settings, 'class'), message: `${message}. It is left out.` });
      this.log.warnOnce(`class ${name}`, warning);
    }
  }

  /** What a class that was resolved stands for, if it is one of Ehcache's own and not replaced in `factories`. */
  builtIn(name = ''): BuiltIn | undefined {
    return this.#found.get(name) === undefined ? builtInClass(name) : undefined;
  }

  /**
   * Makes the plug-in of a class that was resolved, and hands it to `use`, which throws if it will not do. `builtInMaker`
   * stands in for a class that is Ehcache's own.
   */
  make<T>(
    settings: FactorySettings | undefined,
    owner: object,
    use: (plugIn: T) => void,
    builtInMaker?: (properties: Record<string, string>) => T,
  ): void {
    const maker = this.#found.get(settings?.class ?? '') ?? builtInMaker;
    if (settings === undefined || maker === undefined) return;
    try {
      const plugIn = invoke(maker, parseProperties(settings), owner);
      if (isPromiseLike(plugIn)) {
        plugIn.then(undefined, () => {});
        throw new Error('it returned a promise. Return the plug-in at once, and let its methods be asynchronous.');
      }
      use(plugIn as T);
    } catch (cause) {
      const message = `class "${settings.class}" failed: ${messageOf(cause)}`;
      throw new InvalidConfigurationException([{ ...locationOf(settings, 'class'), message }], { cause });
    }
  }

  #load(specifier: string): unknown {
    const [, path, exportName] = /^(.*?)(?:#([\w$]+))?$/s.exec(specifier) as (string | undefined)[];
    const file = path!.startsWith('file:') ? fileURLToPath(path!) : resolve(this.#directory, path!);
    const module = createRequire(join(this.#directory, 'ehcache.xml'))(file) as Record<string, unknown>;
    const found = exportName === undefined ? (module.default ?? module) : module[exportName];
    if (found !== undefined) return found;
    throw new Error(`it has no export "${exportName}".${didYouMean(exportName!, Object.keys(module))}`);
  }
}

function invoke(maker: unknown, ...args: unknown[]): unknown {
  if (typeof maker !== 'function') return maker;
  return isClass(maker) ? Reflect.construct(maker, args) : Reflect.apply(maker, undefined, args);
}

/** `a=1, b = 2` as `{ a: '1', b: '2' }`. A name alone has the empty value, as in Java. */
export function parseProperties({ properties = '', propertySeparator }: FactorySettings): Record<string, string> {
  const pairs = properties.split(propertySeparator || ',').filter((pair) => pair.trim() !== '');
  return Object.fromEntries(
    pairs.map((pair) => {
      const [name, ...value] = pair.split('=');
      return [name.trim(), value.join('=').trim()];
    }),
  );
}
