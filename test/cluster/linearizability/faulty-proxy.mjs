// A proxy on loopback that does to connections what a bad network does. Each fault resolves to whether it hit anything.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterTest } from '../../support/clean-up.mjs';
import { eventually, sleep } from '../../support/redis.mjs';

/** One connection. While `heldRequests` or `lostReplies` is a list, what would pass that way goes there. */
class Relay {
  heldRequests;
  lostReplies;

  constructor(client, server) {
    Object.assign(this, { client, server });
    client.on('data', (data) => this.heldRequests?.push(data) ?? server.write(data));
    server.on('data', (data) => this.lostReplies?.push(data) ?? client.write(data));
    // What a client sent before it hung up is still delivered.
    client.on('close', () => this.heldRequests ?? server.end());
    server.on('close', () => client.destroy());
    for (const socket of [client, server]) socket.setNoDelay().on('error', () => {});
  }

  cut() {
    this.client.destroy();
    this.server.destroy();
  }
}

export async function startFaultyProxy({ port }) {
  const relays = new Set();
  let connections = 0;
  const listener = createServer((client) => {
    const relay = new Relay(client, connect(port, '127.0.0.1'));
    relays.add(relay);
    connections++;
    relay.server.on('close', () => relays.delete(relay));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');

  function cut() {
    const victims = [...relays];
    for (const relay of victims) relay.cut();
    return victims.length > 0;
  }
  afterTest(() => (listener.close(), cut()));

  /** For so long requests reach Redis, and nothing comes back. Then the connections are cut. */
  async function loseReplies(millis) {
    const [victims, lost] = [[...relays], []];
    for (const relay of victims) relay.lostReplies = lost;
    await sleep(millis);
    for (const relay of victims) relay.cut();
    return lost.length > 0;
  }

  /** Requests are held up and their clients cut off. They reach Redis so long after a client has connected again. */
  async function delayRequests(millis) {
    const victims = [...relays];
    if (victims.length === 0) return false;
    for (const relay of victims) Object.assign(relay, { heldRequests: [], lostReplies: [] });
    await sleep(millis / 4);
    const before = connections;
    for (const { client } of victims) client.destroy();
    await eventually(() => connections > before);
    await sleep(millis);
    const late = victims.filter(({ server, heldRequests }) => server.writable && heldRequests.length > 0);
    for (const { server, heldRequests } of victims) server.end(Buffer.concat(heldRequests));
    return late.length > 0;
  }

  const ownPort = listener.address().port;
  return { port: ownPort, url: `redis://127.0.0.1:${ownPort}`, cut, loseReplies, delayRequests };
}
