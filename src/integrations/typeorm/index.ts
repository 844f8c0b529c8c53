export { EhcacheQueryResultCache } from './query-result-cache';
