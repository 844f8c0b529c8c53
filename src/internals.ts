// What the tests look into. The package does not export it.
export { operationsOf } from './cache/operations-registry';
export { LargeMap } from './store/large-map';
