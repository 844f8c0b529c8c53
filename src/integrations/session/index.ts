export { EhcacheStore, type EhcacheStoreOptions } from './ehcache-store';
