import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { createManagementHandler } from 'ehcache-ts/management';
import { afterTest, manualClock, recordingLogger, scratchDirectory, startManager } from '../support/index.mjs';

export const TOKEN = 'a-token-for-the-tests';
export const ONE_CACHE = '<cache name="c" maxEntriesLocalHeap="10"/>';

export function managerOf(body = ONE_CACHE, { root = '', ...given } = {}) {
  const options = { logger: recordingLogger(), clock: manualClock(), ...given };
  const xml = `<ehcache ${root}><diskStore path="${scratchDirectory()}"/>${body}</ehcache>`;
  return { manager: startManager(xml, options), ...options };
}

/** Serves on loopback until the test ends. Returns the address, with no slash after it. */
export async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  afterTest(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

/** Unlike `fetch`, it can set any header. A body that is not text is sent as JSON. */
export function clientOf(url, token) {
  return async (line, body, extra) => {
    const [method, path] = line.split(' ');
    const headers = {
      'content-type': 'application/json',
      ...(token && { authorization: `Bearer ${token}` }),
      ...extra,
    };
    const sent = request(url + path, { method, headers, agent: false });
    const [response] = await once(sent.end(typeof body === 'string' ? body : JSON.stringify(body)), 'response');
    const text = Buffer.concat(await response.toArray()).toString();
    const json = text && /json/.test(response.headers['content-type']) ? JSON.parse(text) : undefined;
    return { status: response.statusCode, headers: response.headers, text, json };
  };
}

/** A manager behind a handler that has the token, unless `handler` gives other options. */
export async function serve(body, { handler = { token: TOKEN }, ...options } = {}) {
  const made = managerOf(body, options);
  const url = await listen(createManagementHandler(made.manager, handler));
  return { ...made, url, ask: clientOf(url, handler.token) };
}
