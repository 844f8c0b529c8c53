import { isPromiseLike, listOf } from '../../core/arguments';
import { unlessAborted } from '../../core/deadline';
import type { Element } from '../../core/element';
import { KeyMap } from '../../core/key-map';
import type { MaybePromise } from '../../core/maybe-promise';
import type { Loader } from '../../core/plug-ins';
import type { LoadCoordinator, LoadRequest } from '../../loading/load-coordinator';
import { distinct, LoadKey } from '../../loading/load-key';
import { checkLoadOptions, copyOf, type LoaderArguments, type LoadOptions, NO_OPTIONS } from '../../loading/load-options';
import { checkLoader, isLoader } from '../../loading/loader-chain';
import { loadersOf, type LoadingContext } from '../loading-context';

type Arguments = LoaderArguments<unknown, unknown>;

/** The operations that read with a loader. */
export class Loads {
  constructor(readonly context: LoadingContext) {}

  /** Not `async`, whose frame would cost a hit more than the lookup does. */
  getOrLoad(key: unknown, loader: Loader<unknown, unknown>, given?: LoadOptions): Promise<unknown> {
    if (typeof loader !== 'function') checkLoader(loader);
    const options = given === undefined ? NO_OPTIONS : checkLoadOptions(given);
    const { target, coordinator, isShared } = this.context;
    if (options !== NO_OPTIONS && needsElement(options, isShared))
      return valueOf(coordinator.read({ target, loaders: [loader], options }, new LoadKey(key)));
    const value = target.getValue(key);
    if (value !== undefined && !(isShared && isPromiseLike(value))) return Promise.resolve(value);
    return this.#loadIfMissed({ target, loaders: [loader], options: copyOf(options) }, new LoadKey(key), value as Promise<unknown> | undefined);
  }

  async getWithLoader(key: unknown, ...rest: Arguments): Promise<Element | null> {
    return this.context.coordinator.read(this.#requestFrom(rest), new LoadKey(key));
  }

  async getAllWithLoader(keys: Iterable<unknown>, ...rest: Arguments): Promise<Map<unknown, unknown>> {
    const elements = await readAll(this.context.coordinator, this.#requestFrom(rest), keys);
    return new Map([...elements].map(([key, element]) => [key, element?.value ?? null]));
  }

  load(key: unknown, ...rest: Arguments): Promise<void> {
    return this.context.coordinator.loadMissing(this.#requestFrom(rest), [new LoadKey(key)], false);
  }

  loadAll(keys: Iterable<unknown>, ...rest: Arguments): Promise<void> {
    const request = this.#requestFrom(rest);
    return this.context.coordinator.loadMissing(request, distinct(listOf('The keys', keys).map((key) => new LoadKey(key))), true);
  }

  /** `reading` is a read that a shared backend has yet to answer. */
  async #loadIfMissed(request: LoadRequest, key: LoadKey, reading: Promise<unknown> | undefined): Promise<unknown> {
    const value = reading && (await unlessAborted(reading, request.options.signal));
    return value !== undefined ? value : (await this.context.coordinator.load(request, key))?.value;
  }

  #requestFrom([first, second]: Arguments): LoadRequest {
    const { context } = this;
    const { target } = context;
    const isOptions = typeof first === 'object' && first !== null && !isLoader(first) && second === undefined;
    const options = checkLoadOptions(isOptions ? (first as LoadOptions) : second);
    if (isOptions || first === undefined || first === null) return { target, loaders: loadersOf(context), options };
    checkLoader(first);
    return { target, loaders: [first as Loader<unknown, unknown>], options };
  }
}

/** Each key's entry, loaded if it is missing. Equal keys are read once. */
export async function readAll<K>(
  coordinator: LoadCoordinator,
  request: LoadRequest,
  keys: Iterable<K>,
): Promise<Map<K, Element | null>> {
  const asked = listOf('The keys', keys).map((key) => [key, new LoadKey(key)] as const);
  const wanted = distinct(asked.map(([, key]) => key));
  const byId = new KeyMap((await coordinator.readEach(request, wanted)).map((element, at) => [wanted[at].id, element]));
  return new Map(asked.map(([key, { id }]) => [key, byId.get(id)!]));
}

/** Whether a hit is more than a look at the value. */
function needsElement({ refreshAfterSeconds, forceRefresh, batch }: LoadOptions, isShared: boolean): boolean {
  return refreshAfterSeconds !== undefined || forceRefresh === true || (isShared && Boolean(batch));
}

async function valueOf(found: MaybePromise<Element | null>): Promise<unknown> {
  return (await found)?.value;
}
