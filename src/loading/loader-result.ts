import { brand } from '../core/copies';

/**
 * What the library's own loaders return to have a value taken as it is: null is then a value, and so is an `Element`.
 * One that is not to be stored still reaches every caller who shares the load.
 */
export class LoaderResult {
  constructor(
    readonly value: unknown,
    readonly isToBeStored: boolean,
  ) {}
}

brand({ LoaderResult });
