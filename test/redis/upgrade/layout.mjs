// The keys in Redis of a cache of the manager `shop`, as docs/formats.md gives them.
import { createClient } from 'redis';
import { afterTest } from '../../support/clean-up.mjs';
import { eventually } from '../../support/redis.mjs';

const LONGEST_MOVE_MILLIS = 60_000;

export async function watchLayout({ nodes, connection: { keyPrefix = '' } }, cache = 'c') {
  const clients = await Promise.all(nodes.map(({ url }) => createClient({ url }).connect()));
  afterTest(() => clients.forEach((client) => client.destroy()));
  const oldKey = (part) => `ehcache:{shop:${cache}}:${part}`;
  // In a Cluster, all nodes but one refuse.
  const ask = (command, part) => Promise.any(clients.map((client) => client[command](oldKey(part))));
  const keysOnEachNode = (pattern) => Promise.all(clients.map((client) => client.keys(pattern)));

  const layout = {
    isInLayout1: async () => (await ask('type', 'entries')) === 'hash',
    isFenced: async () => (await ask('type', 'entries')) === 'string',
    hasEntriesToMove: async () => (await ask('exists', 'moving')) === 1,
    isMoved: async () => (await layout.isFenced()) && (await ask('get', 'entries')) === 'moved',
    untilMoved: () => eventually(layout.isMoved, LONGEST_MOVE_MILLIS),
    /** How many keys the servers have in all. It costs them nothing, so it can be asked often. */
    countKeys: async () => (await Promise.all(clients.map((client) => client.dbSize()))).reduce((a, b) => a + b),
    /** For each node, the keys of the entries in layout 2 whose printed keys match. */
    newEntries: (printed = '*') => keysOnEachNode(`${keyPrefix}ehcache:2:{shop:${cache}:*}:e:${printed}`),
    /** The milliseconds until Redis itself expires an entry of layout 2, or -1 for never. */
    async millisLeft(printed) {
      const found = await layout.newEntries(printed);
      const node = found.findIndex((keys) => keys.length > 0);
      return clients[node].pTTL(found[node][0]);
    },
    async deleteKeys(pattern) {
      const found = await keysOnEachNode(pattern);
      await Promise.all(found.flatMap((keys, node) => keys.map((key) => clients[node].del(key))));
    },
  };
  return layout;
}
