import { expect } from 'chai';
import { findViolations } from '../cluster/linearizability/checker.mjs';
import { injectFaults } from '../cluster/linearizability/faults.mjs';
import { startFaultyProxy } from '../cluster/linearizability/faulty-proxy.mjs';
import { EVERY_METHOD } from '../cluster/linearizability/model.mjs';
import { describeViolation } from '../cluster/linearizability/report.mjs';
import { afterTest, range } from '../support/index.mjs';
import { startMember } from '../support/members.mjs';
import { describeWithRedis, eventually, startRedis, startRedisCluster } from '../support/redis.mjs';

const RUNS = Number(process.env.LINEARIZABILITY_RUNS ?? 1);
const FIRST_SEED = Number(process.env.LINEARIZABILITY_SEED ?? 1);

const RANDOM_CALLS = new URL('../cluster/linearizability/random-calls.mjs', import.meta.url);
const KEYS = ['a', 'b', 'c', 'd', 'e'];
const WEIGHTS = {
  getValue: 24,
  getAll: 4,
  put: 8,
  putAll: 3,
  putIfAbsent: 4,
  replace: 4,
  replaceIf: 6,
  remove: 3,
  removeElement: 4,
  removeByTag: 1,
  removeAll: 1,
};
const FAULTS = { 'cut connection': 3, 'lost reply': 10, 'late request': 8, 'paused process': 2, 'paused Redis': 2 };

/** The hasty one gives up in the middle of most faults. The others wait, so that their writes may be sent again. */
const MEMBERS = [
  { name: 'hasty', timeoutMillis: 150 },
  { name: 'patient', timeoutMillis: 10_000 },
  { name: 'ioredis', timeoutMillis: 10_000, client: 'ioredis' },
];

/** A server that has each write on disk before it answers, and a proxy for each member. */
async function oneServer() {
  const server = await startRedis('--appendonly', 'yes', '--appendfsync', 'always');
  afterTest(() => server.stop());
  const proxies = await Promise.all(MEMBERS.map(() => startFaultyProxy(server)));
  return { servers: [server], proxies, addressOf: (index) => ({ url: proxies[index].url }) };
}

/** A proxy for each node, whose port the node gives out as its own. */
async function cluster() {
  const { nodes, stop } = await startRedisCluster();
  afterTest(stop);
  const proxies = await Promise.all(nodes.map(startFaultyProxy));
  nodes.forEach((node, index) => node.cli('config', 'set', 'cluster-announce-port', proxies[index].port));
  const knowsEveryProxy = (node) => proxies.every(({ port }) => node.cli('cluster', 'nodes').includes(`:${port}@`));
  await eventually(() => nodes.every(knowsEveryProxy));
  return { servers: nodes, proxies, addressOf: () => ({ clusterUrls: proxies.map(({ url }) => url) }) };
}

const xmlOf = ({ consistency = 'strong', timeoutMillis }) => `<ehcache name="shop">
  <cache name="c" maxEntriesLocalHeap="100">
    <terracotta consistency="${consistency}"><nonstop timeoutMillis="${timeoutMillis}"/></terracotta>
  </cache>
</ehcache>`;

/** Resolves to what the members called and were answered while the faults were made, and to how often each fault hit. */
async function recordHistory(deploy, { seed, faults, roles = MEMBERS, ...workload }) {
  const { servers, proxies, addressOf } = await deploy();
  const members = await Promise.all(
    roles.map(async (role, index) =>
      (await startMember()).open(xmlOf(role), { ...addressOf(index), client: role.client }),
    ),
  );
  const shared = { origin: process.hrtime.bigint(), keys: KEYS, weights: WEIGHTS, ...workload };
  const ends = await Promise.all(
    members.map((member, index) =>
      member.begin(RANDOM_CALLS, { ...shared, ...roles[index], seed: seed * roles.length + index }),
    ),
  );
  const hits = await injectFaults(faults, seed, { proxies, members, servers });
  for (const member of members) await eventually(() => member.call('getAll', KEYS));
  return { history: (await Promise.all(ends.map((end) => end()))).flat(), hits };
}

describeWithRedis('a strong cache, in several processes on a bad network', function () {
  this.timeout(120_000);

  const deployments = [
    ['one Redis, which is killed and restarted', oneServer, { ...FAULTS, 'killed Redis': 1 }],
    ['a Cluster', cluster, FAULTS],
  ];
  for (const seed of range(RUNS).map((run) => FIRST_SEED + run)) {
    for (const [title, deploy, faults] of deployments) {
      it(`is linearizable for each key on ${title} (seed ${seed})`, async () => {
        const { history, hits } = await recordHistory(deploy, { seed, faults });
        const violations = findViolations(history).map((violation) => describeViolation(violation, history));
        expect(violations.length, `${violations.join('\n\n')}\n`).to.equal(0);

        expect(hits).to.eql(faults);
        const errors = history.flatMap(({ error }) => error ?? []);
        expect(errors).not.to.eql([]);
        expect(errors.filter((error) => !error.startsWith('NonStopCacheException'))).to.eql([]);
        const completed = history.filter(({ error }) => error === undefined);
        for (const { name } of MEMBERS) {
          const own = completed.filter(({ caller }) => caller.startsWith(name));
          expect(own.length, `operations of ${name}`).to.be.above(500);
          expect([...new Set(own.map(({ method }) => method))]).to.have.members(EVERY_METHOD);
        }
        for (const conditional of ['replaceIf', 'removeElement'])
          expect(completed.some(({ method, result }) => method === conditional && result)).to.equal(true);
      });
    }
  }

  describe('is found not to be linearizable with a planted fault:', () => {
    const planted = { seed: FIRST_SEED, weights: { put: 1, getValue: 2 }, keys: ['a', 'b'] };

    it('a put that is made again after its reply was lost', async () => {
      const roles = ['p', 'q', 'r'].map((name) => ({ name, timeoutMillis: 50 }));
      const faults = { 'lost reply': 20 };
      const { history } = await recordHistory(oneServer, { ...planted, roles, faults, retriesPuts: true });
      expect(findViolations(history)).not.to.eql([]);
    });

    it('reads from near copies', async () => {
      // One that never writes goes on reading while its connections are silent.
      const reader = { timeoutMillis: 10_000, consistency: 'eventual', weights: { getValue: 1 } };
      const roles = [
        { name: 'writer', timeoutMillis: 10_000 },
        { ...reader, name: 'p' },
        { ...reader, name: 'q' },
      ];
      const { history } = await recordHistory(oneServer, { ...planted, roles, faults: { 'lost reply': 12 } });
      expect(findViolations(history)).not.to.eql([]);
    });
  });
});
