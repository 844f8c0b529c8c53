// The server of `<managementRESTService>`. It is built as a file of its own, which a manager loads only when it needs it.
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Log } from '../core/logger';
import type { ManagementService, StartService } from '../manager/management-service';
import { createManagementHandler } from './http/handler';
import { ELEMENT, planOf, type ServicePlan } from './service-settings';

const REQUEST_TIMEOUT_MILLIS = 10_000;

/** Starts a manager's service. Whatever stands in the way is a warning, since the caches work without it. */
export const startService: StartService = (manager) => {
  const configuration = manager.getConfiguration();
  const [settings, log] = [configuration.settings.managementRESTService!, configuration.log!];
  const plan = planOf(settings, (message) => log.warn(message));
  return plan && listen(plan, createManagementHandler(manager, plan.options), log);
};

function listen({ host, port }: ServicePlan, handler: RequestListener, log: Log): ManagementService {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MILLIS }, handler).unref();
  server.on('connection', (socket) => socket.unref());
  server.on('error', (error) =>
    log.warn(`${ELEMENT} cannot serve at its bind address: ${error.message}.`, { err: error }),
  );
  server.on('listening', () => {
    const bound = server.address() as AddressInfo | null;
    if (bound === null) return;
    const url = `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}/`;
    log.info(`${ELEMENT} listens at ${url}`, { url });
  });
  const started = new Promise<void>((resolve) => {
    for (const event of ['listening', 'error', 'close']) server.once(event, () => resolve());
  });
  // Workers of `node:cluster` must not share the port: each request would meet another process's caches.
  server.listen({ host, port, exclusive: true });
  return { started, close: () => server.close().closeAllConnections() };
}
