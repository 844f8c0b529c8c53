import { checkMethods, checkOptions, show } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import { Log, type Logger } from '../core/logger';
import { CacheConfiguration } from './cache-configuration';
import { Configuration } from './configuration';
import type { CacheSettings, ManagerSettings } from './generated/settings';
import { normalize } from './normalize';
import { isNamed, setting } from './read/ehcache3/elements';
import { selectConfig, type Selection } from './read/ehcache3/multi';
import { Ehcache3Translator } from './read/ehcache3/translator';
import { readJson } from './read/json';
import { loadDocument, type SourceDocument } from './read/source';
import { SizeBudget, type TreeNode, unreadable } from './read/tree';
import { readXml } from './read/xml';
import { Report } from './report';
import { CACHE, MANAGER } from './schema';
import { replaceEach } from './text';
import type { Properties } from './tokens';
import { validate } from './validate';

/** A path, a file URL, XML or JSON text, its bytes, or a `Configuration`. */
export type ConfigurationSource = string | URL | Uint8Array | Configuration;

/** The options of a manager that bear on reading its configuration. The others are accepted and left to it. */
export interface ParseOptions {
  /** A pino logger. Default: pino at `warn`, on standard error. */
  logger?: Logger;
  /** Values for `${name}` and `${name:-default}` in attributes, ahead of the environment. */
  properties?: Properties;
  /** Which `<multi:configuration>` of an Ehcache 3 file to read, if it has several. It is the manager's name. */
  identity?: string;
  /** Which `<multi:variant>` of that configuration to read, if it has several. */
  variant?: string;
}

const OPTIONS = [
  'logger',
  'clock',
  'properties',
  'identity',
  'variant',
  'factories',
  'unknownClasses',
  'classes',
  'weigher',
  'watch',
  'redis',
];

/** Reads configurations without starting anything. */
export const ConfigurationFactory = {
  /**
   * Reads and validates a configuration. With no source: the file named by `EHCACHE_CONFIG`, else `ehcache.xml` in the
   * working directory or above it in the project, else the failsafe, with a warning.
   * @throws InvalidConfigurationException with every fault found.
   */
  parseConfiguration(this: void, source?: ConfigurationSource, options: ParseOptions = {}): Configuration {
    checkOptions(options, OPTIONS);
    const { logger, properties = {}, identity, variant } = options;
    if (logger !== undefined) checkMethods('The logger', logger, ['warn']);
    if (typeof properties !== 'object' || properties === null) {
      throw new IllegalArgumentException(`properties must be an object; got ${show(properties)}.`);
    }
    const selection = { identity, variant };
    for (const [name, value] of Object.entries(selection)) {
      if (value === undefined || typeof value === 'string') continue;
      throw new IllegalArgumentException(`${name} must be a string; got ${show(value)}.`);
    }
    const log = new Log(logger);
    const report = new Report();
    const configuration =
      source instanceof Configuration
        ? source.clone()
        : parse(loadDocument(source, log), properties, selection, report);
    configuration.properties = { ...configuration.properties, ...properties };
    configuration.log = log;
    configuration.check(report);
    return configuration;
  },
};

/** @internal Reads the file of a configuration as it is now, with the same properties and logger. */
export function parseAgain({ file, properties, selection, log }: Configuration): Configuration {
  const report = new Report();
  const configuration = Object.assign(parse(loadDocument(file, log!), properties, selection, report), {
    properties,
    log,
  });
  configuration.check(report);
  return configuration;
}

function parse(document: SourceDocument, properties: Properties, selection: Selection, report: Report): Configuration {
  const { file, misreadAs } = document;
  const whole = readTree(document);
  const { identity, config: tree } = isNamed(whole, 'configurations')
    ? selectConfig(whole, selection, file)
    : { identity: undefined, config: whole };
  const budget = new SizeBudget(file, 'with its tokens filled in, ');
  const { root, defaultsByName } =
    tree.name.toLowerCase() === 'config'
      ? new Ehcache3Translator(tree, file, properties, budget, report).translate()
      : { root: tree, defaultsByName: [] };
  if (identity !== undefined) root.attributes.push(setting('name', identity, tree));
  const provenance = { from: 'file', file, properties, budget, misreadAs, isEhcache3: root !== tree } as const;
  const settings: ManagerSettings = normalize(root, MANAGER, provenance, report);
  validate(MANAGER, settings, report);
  for (const [name, value] of Object.entries(identity === undefined ? selection : {})) {
    if (value !== undefined)
      report.warn(settings, undefined, `the option "${name}" has no effect without <multi:configurations>.`);
  }

  const configuration = new Configuration();
  const wrap = (cache: CacheSettings): CacheConfiguration =>
    Object.assign(new CacheConfiguration(), { settings: cache });
  if (settings.defaultCache !== undefined) configuration.defaultCache(wrap(settings.defaultCache));
  for (const cache of settings.cache ?? []) configuration.cache(wrap(cache));
  for (const node of defaultsByName) {
    const cache: CacheSettings = normalize(node, CACHE, provenance, report);
    validate(CACHE, cache, report);
    configuration.defaultsByName.set(cache.name, wrap(cache));
  }
  const fileSettings = {
    manager: settings,
    caches: settings.cache ?? [],
    defaultCache: settings.defaultCache,
    bytes: document.bytes,
  };
  delete settings.defaultCache;
  delete settings.cache;
  return Object.assign(configuration, { settings, file, fileSettings, selection });
}

function readTree({ text: raw, file }: SourceDocument): TreeNode {
  const text = replaceEach(withoutPadding(raw), /\r\n?/g, () => '\n');
  if (text.trim() === '') throw unreadable(file, 1, 'the configuration is empty.');
  const isJson = /^\s*\{/.test(text) || (/\.json$/i.test(file ?? '') && !/^\s*</.test(text));
  const root = isJson ? readJson(text, file) : readXml(text, file);
  if (isNamed(root, 'ehcache', 'config', 'configurations')) return root;
  throw unreadable(file, root.line, `the root element must be <ehcache>, or Ehcache 3's <config>, not <${root.name}>.`);
}

/** Drops byte-order marks from the start, and the NULs or Ctrl-Z that old tools leave at the end. */
function withoutPadding(text: string): string {
  let end = text.length;
  while (end > 0 && '\0\x1a \r\n\t'.includes(text[end - 1])) end--;
  return text.slice(0, end).replace(/^\ufeff+/, '');
}
