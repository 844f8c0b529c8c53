import { isIP } from 'node:net';
import { givenOrDefault } from '../config/effective';
import type { ManagementRESTServiceSettings } from '../config/generated/settings';
import { MANAGER } from '../config/schema';
import { IllegalArgumentException, messageOf } from '../core/errors';
import { checkAccess, isLoopback, splitHost } from './http/access';
import type { ManagementHandlerOptions } from './http/handler';

export const ELEMENT = '<managementRESTService>';
const SERVICE = MANAGER.member('managementRESTService')!.element!;
const DEFAULT_BIND = splitHost(givenOrDefault(SERVICE, {}, 'bind') as string)!;

/** Where to listen, and what to serve there. */
export interface ServicePlan {
  readonly host: string;
  readonly port: number;
  readonly options: ManagementHandlerOptions;
}

/** Undefined, after a warning, if the server would be less protected than it must be, or was asked to be. */
export function planOf(
  settings: ManagementRESTServiceSettings,
  warn: (message: string) => void,
): ServicePlan | undefined {
  for (const { name, isInert } of SERVICE.members) {
    if (isInert && name in settings) warn(`${ELEMENT}: ${name} has no effect.`);
  }
  try {
    return safePlanOf(settings);
  } catch (error) {
    warn(`${ELEMENT} starts no server: ${messageOf(error)}`);
    return undefined;
  }
}

function safePlanOf(settings: ManagementRESTServiceSettings): ServicePlan {
  // In Ehcache, even an empty securityServiceLocation turns authentication on.
  const unmet = (['sslEnabled', 'needClientAuth', 'securityServiceLocation'] as const).filter(
    (name) => settings[name] !== undefined && settings[name] !== false,
  );
  if (unmet.length > 0) {
    const remedy = 'Use a token instead, and for TLS mount createManagementHandler in an HTTPS server';
    throw new IllegalArgumentException(`${unmet.join(' and ')} cannot be honoured. ${remedy}.`);
  }
  const { bind = '', sampleHistorySize, sampleIntervalSeconds } = settings;
  const { host, port } = addressOf(bind);
  // A secret that was made from a file often ends in a line break.
  const token = settings.token?.trim() || process.env.EHCACHE_MANAGEMENT_TOKEN?.trim() || undefined;
  if (token === undefined && !isLoopback(host)) {
    const remedy = 'Set the token attribute or EHCACHE_MANAGEMENT_TOKEN, or bind to 127.0.0.1';
    throw new IllegalArgumentException(`bind="${bind}" is not a loopback address, so it needs a token. ${remedy}.`);
  }
  const allowedHosts: string[] = settings.allowedHosts?.match(/[^\s,]+/g) ?? [];
  if (isIP(host) === 0) allowedHosts.push(host);
  checkAccess(token, allowedHosts);
  return { host, port, options: { token, allowedHosts, sampleHistorySize, sampleIntervalSeconds } };
}

function addressOf(bind: string): { host: string; port: number } {
  const parts = splitHost(bind.trim().replace(/^\d+$/, ':$&'));
  if (parts === undefined) throw new IllegalArgumentException(`bind="${bind}" is not of the form host:port.`);
  // `localhost` counts as loopback, so what it means is not left to a resolver.
  const host = parts.name === '' || parts.name === 'localhost' ? DEFAULT_BIND.name : parts.name;
  return { host, port: parts.port ?? DEFAULT_BIND.port! };
}
