import type { IncomingMessage, ServerResponse } from 'node:http';
import { MANAGER } from '../../config/schema';
import { checkAmount, checkCount, checkOptions, show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import type { CacheManager } from '../../manager/cache-manager';
import { History } from '../history';
import { checkManager } from '../managed-caches';
import { Access } from './access';
import { Api } from './api';
import { bodyOf } from './body';
import { HttpError, httpErrorFor } from './http-error';
import { jsonReply, PAGE_REPLY, type Reply, send } from './replies';
import { ROUTES } from './routes';

/** Who may use the management page, where it is mounted, and how its charts are sampled. */
export interface ManagementHandlerOptions {
  /** What clients send as `Authorization: Bearer …`. Without one, the handler is read-only and answers only loopback. */
  token?: string | undefined;
  /** The host names by which clients with the token reach it. `localhost` and IP addresses need not be listed. */
  allowedHosts?: Iterable<string>;
  /** The path that it is mounted at, such as `/caches`, in a server that leaves that in `request.url`. Express does not. */
  basePath?: string;
  /** How many samples are kept for the charts; 0 is none. Default: 30. */
  sampleHistorySize?: number;
  /** The pause between two samples; 0 takes none. Default: 1. */
  sampleIntervalSeconds?: number;
}

const OPTIONS = ['token', 'allowedHosts', 'basePath', 'sampleHistorySize', 'sampleIntervalSeconds'];

const defaultOf = (name: string): number =>
  MANAGER.member('managementRESTService')!.element!.member(name)!.fallback as number;

/**
 * The management page and its JSON API, as a listener for `node:http` or a middleware for Express. It samples the
 * manager's caches from now until that is shut down, and never holds the process open.
 */
export function createManagementHandler(
  manager: CacheManager,
  options: ManagementHandlerOptions = {},
): (request: IncomingMessage, response: ServerResponse) => void {
  checkManager('createManagementHandler', manager);
  // `checkOptions` would show a token that was passed in place of the options.
  if (typeof options === 'string')
    throw new IllegalArgumentException('The options must be an object, as in { token }.');
  checkOptions(options, OPTIONS);
  const { sampleHistorySize: size = defaultOf('sampleHistorySize') } = options;
  const { sampleIntervalSeconds: interval = defaultOf('sampleIntervalSeconds') } = options;
  if (size !== 0) checkCount('sampleHistorySize', size);
  checkAmount('sampleIntervalSeconds', interval);
  const basePath = checkBasePath(options.basePath ?? '/');
  const access = new Access(options.token, options.allowedHosts ?? []);
  const api = new Api(manager, new History(manager, size, interval), access.isReadOnly);
  const log = manager.getConfiguration().log!;

  const errorReply = (error: unknown): Reply => {
    const refusal = httpErrorFor(error);
    if (refusal !== undefined) return jsonReply(refusal.status, { error: refusal.message }, refusal.headers);
    log.error('A management request', error);
    return jsonReply(500, { error: "The request failed. The server's log tells why." });
  };
  return (request, response) =>
    log.guard('A management reply', async () =>
      send(response, await answer(request, basePath, access, api).catch(errorReply)),
    );
}

async function answer(request: IncomingMessage, basePath: string, access: Access, api: Api): Promise<Reply> {
  access.checkSource(request);
  const [, wholePath, query] = /^([^?]*)(.*)$/s.exec(request.url ?? '')!;
  const path = wholePath.startsWith(basePath) ? wholePath.slice(basePath.length) : undefined;
  if (path === '' || path === '/') {
    checkMethod(request, 'GET');
    return PAGE_REPLY;
  }
  const route = ROUTES.get(path ?? '');
  if (route === undefined) throw new HttpError(404, `There is nothing at ${show(wholePath)}.`);
  access.checkToken(request);
  checkMethod(request, route.method);
  const isChange = route.method !== 'GET';
  if (isChange && access.isReadOnly) throw new HttpError(403, 'No token is configured, so nothing can be changed.');
  const client = request.socket.remoteAddress ?? 'a local socket';
  const body = isChange ? await bodyOf(request) : {};
  return jsonReply(200, await route.answer(api, { name: new URLSearchParams(query).get('name'), body, client }));
}

function checkMethod({ method = '' }: IncomingMessage, expected: string): void {
  const allowed = expected === 'GET' ? ['GET', 'HEAD'] : [expected];
  if (!allowed.includes(method)) throw new HttpError(405, `Use ${expected} here.`, { allow: allowed.join(', ') });
}

function checkBasePath(path: unknown): string {
  if (typeof path === 'string' && path.startsWith('/')) return path.replace(/\/$/, '');
  throw new IllegalArgumentException(`basePath must be a string that begins with "/"; got ${show(path)}.`);
}
