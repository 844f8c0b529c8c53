// The one form that the options of every decorator are checked into.
import { checkAmount, checkBoolean, checkFunction, checkOptions, show } from '../../core/arguments';
import { isPlainObject } from '../../core/built-ins';
import { IllegalArgumentException } from '../../core/errors';
import { type BatchOptions, checkBatch } from '../../core/batch-options';
import type { Constructor } from '../../core/plug-ins';
import { CacheManager } from '../../manager/cache-manager';

/** A method, or a function among the options. */
export type Callback = (this: unknown, ...args: unknown[]) => unknown;

/** What a class may set for all its methods. */
export interface Defaults {
  /** Names, or a `cacheResolver`. */
  readonly caches?: readonly string[] | Callback;
  readonly cacheManager?: CacheManager | Callback;
  readonly keyGenerator?: Callback;
}

/** The checked options. Each decorator allows some of them. */
export interface Settings extends Defaults {
  readonly key?: Callback;
  readonly keyFromResult?: Callback;
  readonly condition?: Callback;
  readonly unless?: Callback;
  readonly value?: Callback;
  readonly returnsPromise?: boolean;
  readonly maxLockMillis?: number;
  readonly softTimeoutMillis?: number;
  readonly batch?: boolean | BatchOptions;
  readonly allEntries?: boolean;
  readonly beforeInvocation?: boolean;
  readonly afterInvocation?: boolean;
  readonly skipGet?: boolean;
  readonly exceptionCacheName?: string;
  readonly cachedExceptions?: readonly Constructor[];
  readonly nonCachedExceptions?: readonly Constructor[];
  readonly evictFor?: readonly Constructor[];
  readonly noEvictFor?: readonly Constructor[];
}

/** One thing that is done around a method. */
export interface Operation extends Settings {
  readonly kind: 'lookup' | 'put' | 'evict';
  /** Set if, with no cache named, it uses one that is named after the method. `site` is where the decorator stands. */
  readonly defaultCache?: { readonly site: string };
}

/** The options that choose caches. */
export const CACHE_OPTIONS = ['cacheNames', 'cacheName', 'cacheResolver', 'cacheManager'];
/** The options that every decorator of a method has. */
export const METHOD_OPTIONS = [...CACHE_OPTIONS, 'condition', 'returnsPromise'];
/** The same, for those that need a key. */
export const KEYED_OPTIONS = [...METHOD_OPTIONS, 'key', 'keyGenerator'];
/** The options of the load that a lookup makes. */
export const LOADING_OPTIONS = ['maxLockMillis', 'softTimeoutMillis', 'batch'] as const;

const CHECKS: Record<string, (name: string, value: unknown) => unknown> = {
  cacheNames: checkNames,
  cacheName: checkName,
  exceptionCacheName: checkName,
  cacheManager: (name, value) => typeof value === 'function' || checkManager(name, value),
  value: (name, value) => typeof value === 'function' || checkNames(name, value),
  maxLockMillis: checkAmount,
  softTimeoutMillis: checkAmount,
  batch: checkBatch,
  sync: (name, value) => value === true || refuse(`${name} can only be true: concurrent calls are always merged.`),
  ...each(['key', 'keyFromResult', 'keyGenerator', 'cacheResolver', 'condition', 'unless'], checkCallback),
  ...each(['returnsPromise', 'allEntries', 'beforeInvocation', 'afterInvocation', 'skipGet'], checkBoolean),
  ...each(['cachedExceptions', 'nonCachedExceptions', 'evictFor', 'noEvictFor'], checkClasses),
};

/** Reads a decorator's arguments: `()`, `(names)`, `(options)` or `(names, options)`. */
export function settingsFrom(decorator: string, known: readonly string[], [first, second]: unknown[]): Settings {
  const isNamed = typeof first === 'string' || Array.isArray(first);
  if (!isNamed) checkIsCalled(decorator, first, second);
  const given = (isNamed ? second : first) ?? {};
  checkOptions(given, known);
  for (const [name, value] of Object.entries(given)) if (value !== undefined) CHECKS[name](name, value);
  if (isNamed) checkNames('cacheNames', first);

  const { cacheNames, cacheName, cacheResolver, value, ...rest } = given as Record<string, unknown>;
  const [picker, alias] = typeof value === 'function' ? [value, undefined] : [undefined, value];
  const leading = isNamed ? first : undefined;
  const caches = oneOf(decorator, { 'a name': leading, cacheNames, cacheName, value: alias, cacheResolver });
  const { key, keyGenerator, keyFromResult, allEntries } = rest;
  oneOf(decorator, { key, keyGenerator, keyFromResult, allEntries: allEntries || undefined });
  const isList = caches !== undefined && typeof caches !== 'function';
  return { ...rest, value: picker, caches: isList ? [caches].flat() : caches } as Settings;
}

/** A decorator without its parentheses is handed what it stands on, in place of options. */
export function checkIsCalled(decorator: string, first: unknown, second: unknown): void {
  const isMember = typeof second === 'string' || typeof second === 'symbol' || (isPlainObject(second) && second.kind);
  if (isMember || typeof first === 'function') refuse(`${decorator} needs parentheses: write ${decorator}(…).`);
  if (second !== undefined) refuse(`${decorator} takes names, options, or names and then options; got ${show(first)}.`);
}

/** Refuses what is not a manager. */
export function checkManager(name: string, value: unknown): CacheManager {
  return value instanceof CacheManager ? value : refuse(`${name} must be a CacheManager; got ${show(value)}.`);
}

/** JCache's test of an error against two lists. An empty `only` allows every class. */
export function isAmong(
  error: unknown,
  only: readonly Constructor[] = [],
  except: readonly Constructor[] = [],
): boolean {
  const isOf = (type: Constructor): boolean => error instanceof type;
  return (only.length === 0 || only.some(isOf)) && !except.some(isOf);
}

/** Throws an `IllegalArgumentException`. */
export function refuse(message: string): never {
  throw new IllegalArgumentException(message);
}

function oneOf(decorator: string, rivals: Record<string, unknown>): unknown {
  const names = Object.keys(rivals).filter((name) => rivals[name] !== undefined);
  if (names.length > 1) refuse(`${decorator} takes either ${names[0]} or ${names[1]}, and not both.`);
  return rivals[names[0]];
}

function each<T>(names: string[], check: T): Record<string, T> {
  return Object.fromEntries(names.map((name) => [name, check]));
}

function checkCallback(name: string, value: unknown): void {
  if (typeof value === 'string') refuse(`${name} must be a function, and not an expression or a name: ${show(value)}.`);
  checkFunction(name, value);
}

function checkName(name: string, value: unknown): void {
  if (typeof value !== 'string' || value === '') refuse(`${name} must be the name of a cache; got ${show(value)}.`);
}

function checkNames(name: string, value: unknown): void {
  const names = [value].flat();
  if (names.length > 0 && names.every((item) => typeof item === 'string' && item !== '')) return;
  refuse(`${name} must be the name of a cache, or an array of names; got ${show(value)}.`);
}

function checkClasses(name: string, value: unknown): void {
  if (Array.isArray(value) && value.every((item) => typeof item === 'function' && 'prototype' in item)) return;
  refuse(`${name} must be an array of classes; got ${show(value)}.`);
}
