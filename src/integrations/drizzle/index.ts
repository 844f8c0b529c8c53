export { EhcacheDrizzleCache } from './drizzle-cache';
