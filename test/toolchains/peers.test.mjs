// The lowest and the highest version of each range in docs/toolchains.md.
import { expect } from 'chai';
import { rejectionOf } from '../support/index.mjs';
import { startRedis, startRedisCluster } from '../support/redis.mjs';
import { node, projectWith } from './project.mjs';

const otel = (api, sdk) => [`@opentelemetry/api@${api}`, `@opentelemetry/sdk-trace-base@${sdk}`];

/** Packages that do not bear on each other share a project. */
const PROJECTS = [
  ['ioredis@4.31.0', 'prom-client@13.2.0', 'keyv@4.5.4'],
  ['redis@4.6.0', 'ioredis@5.0.0', 'prom-client@14.0.0', 'keyv@5.0.1', ...otel('1.0.2', '1.0.0')],
  ['redis@4.7.1', 'ioredis@5.11.1', 'prom-client@14.2.0', 'keyv@5.6.0', 'cache-manager@7.2.9'],
  ['redis@5.0.0', 'keyv@5.6.0', 'cache-manager@6.0.0', ...otel('1.3.0', '1.8.0'), '@opentelemetry/sdk-metrics@1.8.0'],
  ['redis@5.12.5', 'prom-client@15.0.0', 'keyv@6.1.0'],
  ['redis@6.0.0', 'ioredis@6.0.0'],
  [
    'redis@6.4.0',
    'ioredis@6.2.0',
    'prom-client@15.1.3',
    ...otel('1.9.0', '2.12.2'),
    '@opentelemetry/sdk-metrics@2.12.1',
  ],
];

describe('beside the packages that a project has', function () {
  this.timeout(240_000);
  let redis, cluster;
  before(async () => ([redis, cluster] = await Promise.all([startRedis(), startRedisCluster()])));
  after(() => Promise.all([redis.stop(), cluster.stop()]));

  for (const packages of PROJECTS) {
    describe(`installed with ${packages[0]} and others`, () => {
      let project;
      before(async () => (project = await projectWith(...packages)));
      const has = (name) => packages.some((each) => each.startsWith(`${name}@`));
      const programs = {
        redis: () => ['redis.mjs', 'redis', redis.url, cluster.clusterUrls[0]],
        ioredis: () => ['redis.mjs', 'ioredis', redis.url, cluster.clusterUrls[0]],
        'prom-client': () => ['prom-client.mjs'],
        keyv: (version) => ['keyv.mjs', version[0], has('cache-manager') ? 'cache-manager' : ''],
        '@opentelemetry/api': () => ['open-telemetry.mjs', has('@opentelemetry/sdk-metrics') ? 'metrics' : ''],
      };
      for (const [name, version] of packages.map((each) => each.split(/(?!^)@/)).filter(([each]) => each in programs)) {
        it(`works with ${name} ${version}`, async () => {
          expect((await node(project, ...programs[name](version))).stderr).to.equal('');
        });
      }
    });
  }

  for (const version of ['3.1.2', '4.5.1']) {
    it(`installs beside redis ${version}, and names that version when Redis is used`, async () => {
      const error = await rejectionOf(node(await projectWith(`redis@${version}`), 'redis.mjs', 'redis', redis.url));
      expect(error.message).to.include(`The package redis is at version ${version}, and 4.6 or later is needed.`);
    });
  }
});
