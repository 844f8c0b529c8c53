// Servers, and processes of the old release and of the source, for one test of the upgrade.
import { afterTest } from '../../support/clean-up.mjs';
import { startMember } from '../../support/members.mjs';
import { describeWithRedis, startRedis, startRedisCluster } from '../../support/redis.mjs';
import { buildOldRelease, hasOldCommit, OLD_COMMIT } from './old-release.mjs';

/** `describe`, for tests that need Redis and the old release. */
export function describeUpgrade(title, body) {
  if (!hasOldCommit() && !process.env.REQUIRE_EVERY_TEST) {
    console.log(`The upgrade tests are skipped, since this clone lacks commit ${OLD_COMMIT.slice(0, 7)}.`);
    return describe.skip(title, body);
  }
  return describeWithRedis(title, function () {
    this.timeout(180_000);
    before(() => void buildOldRelease());
    body();
  });
}

/** Processes with no manager yet. */
export const startOld = () => startMember(buildOldRelease());
export const startNew = () => startMember();

async function oneServer(client = {}) {
  const server = await startRedis();
  afterTest(() => server.stop());
  return { nodes: [server], connection: { url: server.url, ...client } };
}

async function cluster(client = {}) {
  const { nodes, clusterUrls, stop } = await startRedisCluster();
  afterTest(stop);
  return { nodes, connection: { clusterUrls, ...client } };
}

const WITH_PREFIX = { client: 'redis', keyPrefix: 'app:' };

/** Each starts servers for one test, and resolves to their `nodes` and to the `connection` that a member opens. */
export const DEPLOYMENTS = {
  'one Redis': () => oneServer(),
  'a Cluster': () => cluster(),
  'one Redis, through a client with a keyPrefix': () => oneServer(WITH_PREFIX),
  'a Cluster, through a client with a keyPrefix': () => cluster(WITH_PREFIX),
};

/** `c` is strong, and `near` keeps near copies. */
export const clusteredXml = (timeoutMillis = 30_000) => `<ehcache name="shop">
  <cache name="c" maxEntriesLocalHeap="100" timeToLiveSeconds="3600">
    <terracotta consistency="strong"><nonstop timeoutMillis="${timeoutMillis}"/></terracotta>
  </cache>
  <cache name="near" maxEntriesLocalHeap="100" timeToLiveSeconds="3600">
    <terracotta><nonstop timeoutMillis="${timeoutMillis}"/></terracotta>
  </cache>
</ehcache>`;
