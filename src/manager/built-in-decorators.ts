// Makes the library's own decorators from a `<cacheDecoratorFactory>`. Its properties are the decorator's options.
import type { AnyCache } from '../cache/async-cache';
import type { Ehcache } from '../cache/ehcache';
import { BLOCKING_OPTIONS, BlockingCache } from '../constructs/blocking-cache';
import {
  REFRESH_AHEAD_OPTIONS,
  RefreshAheadCache,
  type RefreshAheadCacheOptions,
} from '../constructs/refresh-ahead-cache';
import { SELF_POPULATING_OPTIONS, SelfPopulatingCache } from '../constructs/self-populating-cache';
import { UpdatingSelfPopulatingCache } from '../constructs/updating-self-populating-cache';
import { IllegalArgumentException } from '../core/errors';
import type { Log } from '../core/logger';
import type { UpdatingCacheEntryFactory } from '../core/plug-ins';
import { didYouMean } from '../core/spelling';
import type { BuiltInDecorator } from './built-in-classes';

interface Recipe {
  readonly options: readonly string[];
  make(cache: AnyCache, options: object): AnyCache;
}

const RECIPES: Record<BuiltInDecorator, Recipe> = {
  BlockingCache: { options: BLOCKING_OPTIONS, make: (cache, options) => new BlockingCache(cache, options) },
  SelfPopulatingCache: {
    options: SELF_POPULATING_OPTIONS,
    make: (cache, options) => new SelfPopulatingCache(cache, null, options),
  },
  UpdatingSelfPopulatingCache: {
    options: BLOCKING_OPTIONS,
    make(cache, options) {
      const factory = cache.getRegisteredCacheLoaders().find((loader) => 'updateEntryValue' in loader);
      if (factory === undefined) throw new IllegalArgumentException('it needs a loader that has updateEntryValue.');
      return new UpdatingSelfPopulatingCache(cache, factory as UpdatingCacheEntryFactory, options);
    },
  },
  RefreshAheadCache: {
    options: REFRESH_AHEAD_OPTIONS,
    make: (cache, options) => new RefreshAheadCache(cache as Ehcache, options as RefreshAheadCacheOptions),
  },
};

export function makeDecorator(
  kind: BuiltInDecorator,
  cache: AnyCache,
  properties: Record<string, string>,
  log: Log,
): AnyCache {
  const recipe = RECIPES[kind];
  const options: Record<string, unknown> = {};
  for (const [written, text] of Object.entries(properties)) {
    const name = recipe.options.find((each) => each.toLowerCase() === written.toLowerCase());
    if (name !== undefined) options[name] = name === 'name' ? text : valueOf(text);
    else log.warn(`${kind} has no property "${written}", so it is ignored.${didYouMean(written, recipe.options)}`);
  }
  return recipe.make(cache, options);
}

/** Text that is neither a number nor a boolean stays, for the decorator to refuse. */
function valueOf(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  return /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;
}
