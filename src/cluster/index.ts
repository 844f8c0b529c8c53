// Built into a file of its own, which is loaded only when Redis is configured.
export { ClusteredConnection } from './clustered/connection';
export { Link } from './redis/link';
export { RedisTarget } from './redis/target';
export { REPLICATION_DEFAULTS, Replicator } from './replication/replicator';
