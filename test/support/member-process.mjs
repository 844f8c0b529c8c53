// The process behind a member of `members.mjs`. Its argument is the main file of the build to run.
import { createRequire } from 'node:module';
import { runInThisContext } from 'node:vm';

const [, , build] = process.argv;
const requireAsBuild = createRequire(build);
const ehcache = requireAsBuild(build);

/** What actions and workloads are given. Actions may keep things in `kept` for later ones. */
const context = { ehcache, manager: undefined, cache: undefined, kept: {} };
const workloads = [];

/** The `redis` option for a `url` or for `clusterUrls`: as it is, or as a client of the library that `client` names. */
function redisOption({ client, keyPrefix, ...address }) {
  const { url, clusterUrls } = address;
  if (client === undefined) return address;
  const library = requireAsBuild(client);
  if (client === 'ioredis') {
    const options = { keyPrefix, lazyConnect: true };
    return { client: url ? new library.Redis(url, options) : new library.Cluster(clusterUrls, options) };
  }
  const rootNodes = clusterUrls?.map((url) => ({ url }));
  return { client: url ? library.createClient({ url, keyPrefix }) : library.createCluster({ rootNodes, keyPrefix }) };
}

const REQUESTS = {
  hello() {},
  async open(xml, connection) {
    const tell = (_, warning) => process.send({ warning });
    const options = { redis: redisOption(connection), logger: { warn: tell, error: tell } };
    context.manager = new ehcache.CacheManager(xml, options);
    context.cache = context.manager.getAsyncCache('c');
    await context.manager.ready();
  },
  run: (source, args) => runInThisContext(`(${source})`)(context, ...args),
  /** A workload is a module whose default export works until the signal aborts. */
  async begin(url, settings) {
    const [{ default: work }, controller] = [await import(url), new AbortController()];
    const result = work(context, settings, controller.signal);
    // A failure is reported by `end`.
    result.catch(() => {});
    return workloads.push({ controller, result }) - 1;
  },
  end(id) {
    workloads[id].controller.abort();
    return workloads[id].result;
  },
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ id, request, args }) => {
  try {
    process.send({ id, result: await REQUESTS[request](...args) });
  } catch ({ name, message, stack }) {
    process.send({ id, error: { name, message, stack } });
  }
});
