// The ways in which a command can fail, by what may be done next.
import { CacheException, NonStopCacheException } from '../../core/errors';

/** The command may or may not have been carried out. */
export class ConnectionLost extends Error {}

/** The command was not carried out, and may be sent again, to this server or another. */
export class NotCarriedOut extends Error {}

/** Why a server cannot be used. */
export interface Outage {
  readonly reason: string;
  /** It answers, and waiting will not change its answer. */
  readonly isRefusal: boolean;
}

/** Redis is starting or busy, or the key's slot is elsewhere or on its way there. */
export const PASSING = /^(CLUSTERDOWN|LOADING|MASTERDOWN|TRYAGAIN|MOVED|ASK|BUSY|NOSCRIPT)\b/;
export const READ_ONLY = /(^|: -)READONLY\b/;

const CAUSES: [RegExp, string][] = [
  [/WRONGPASS|NOAUTH|invalid password|without any password/, 'the user name or password is wrong or missing'],
  [/NOPERM|\bACL\b|user executing the script/, "the user's ACL does not allow it"],
  [/\bOOM\b/, 'it is full (maxmemory)'],
  [READ_ONLY, 'it is a read-only replica'],
  [/NOREPLICAS/, 'it is short of replicas (min-replicas-to-write)'],
  [/MISCONF/, 'it cannot write to its disk'],
  [/CROSSSLOT|^MOVED/, 'it is a node of a Cluster, whose other nodes were not found'],
  [/cluster support disabled/, 'it is no Cluster, so give its address as url and not as clusterUrls'],
];

/** Redis's own words, after their meaning if that is known. */
export function describeRefusal(reply: string): string {
  const cause = CAUSES.find(([pattern]) => pattern.test(reply))?.[1];
  return cause === undefined ? reply : `${cause}: ${reply}`;
}

const writeRefusals = new WeakSet<object>();

/** The error has no cause, since that would be logged whole, and is not checked for passwords. */
export function refusalOf(reply: string): CacheException {
  const message = `Redis refused a command: ${describeRefusal(reply)}.`;
  // Such a server is as good as away, so `<nonstop>` has its say.
  const isAway = READ_ONLY.test(reply) || reply.startsWith('NOAUTH');
  const error = isAway ? new NonStopCacheException(message) : new CacheException(message);
  if (READ_ONLY.test(reply) || /\b(OOM|NOREPLICAS|MISCONF)\b/.test(reply)) writeRefusals.add(error);
  return error;
}

/** Whether Redis answers reads, but takes no writes just now. */
export function isWriteRefusal(error: unknown): boolean {
  return writeRefusals.has(error as object);
}
