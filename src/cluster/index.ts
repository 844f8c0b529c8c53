// Built into a file of its own, which is loaded only when Redis is configured.
export { ClusteredCache } from './clustered/clustered-cache';
export { RemoteStore } from './clustered/remote-store';
export { SharedLocks } from './clustered/shared-locks';
export { Link } from './redis/link';
export { RedisTarget } from './redis/target';
export { REPLICATION_DEFAULTS, Replicator } from './replication/replicator';
