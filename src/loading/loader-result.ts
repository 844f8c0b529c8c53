import type { Element } from '../core/element';

const unstored = new WeakSet<Element>();

/**
 * What the library's own loaders return to have a value taken as it is: null is then a value, and so is an `Element`.
 * One that is not to be stored still reaches every caller who shares the load.
 */
export class LoaderResult {
  constructor(
    readonly value: unknown,
    private readonly isToBeStored: boolean,
  ) {}

  /** Passes the decision on to the element that the load resolves to. */
  mark<E extends Element>(found: E): E {
    if (!this.isToBeStored) unstored.add(found);
    return found;
  }
}

/** False for the result of a load whose `LoaderResult` said so. */
export function isToBeStored(found: Element): boolean {
  return !unstored.has(found);
}
