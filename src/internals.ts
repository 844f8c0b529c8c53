// What the tests look into. The package does not export it.
export { extensionPointOf } from './cache/async-cache';
export { Deadline } from './core/deadline';
export { KeyWatch } from './engine/key-watches';
export { mutationOf, PUT, QUIET } from './engine/mutation';
export { ClassRegistry } from './store/codec/class-registry';
export { ValueCodec } from './store/codec/value-codec';
export { LargeMap } from './store/large-map';
