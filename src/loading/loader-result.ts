import { brand } from '../core/copies';

/**
 * Who gets the result of a load: everybody, through the cache; the callers who share the load; or only the caller who began
 * it, so that each of the others runs its own loader.
 */
export type Audience = 'cache' | 'callers' | 'first caller';

/** What the library's own loaders return to have a value taken as it is: null is then a value, and so is an `Element`. */
export class LoaderResult {
  constructor(
    readonly value: unknown,
    readonly audience: Audience,
  ) {}
}

brand({ LoaderResult });
