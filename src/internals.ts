// What the tests look into. The package does not export it.
export { extensionPointOf } from './cache/async-cache';
export { Deadline } from './core/deadline';
export { KeyWatch } from './engine/key-watches';
export { mutationOf, PUT, QUIET } from './engine/mutation';
export { ClassRegistry } from './store/codec/class-registry';
export { ValueCodec } from './store/codec/value-codec';
export { LargeMap } from './store/large-map';
export { readKeyLog } from './cli/simulate/key-log';
export { parseRecord as parseLayout1Record } from './cluster/layout-1/records';
export { parseRecord } from './cluster/layout-2/records';
export { slotOf } from './cluster/redis/slots';
export { decodeMessage, idIn, tagIn } from './cluster/redis/messages';
export { entryIn } from './cluster/replication/copies';
