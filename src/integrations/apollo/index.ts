export { EhcacheKeyValueCache } from './key-value-cache';
