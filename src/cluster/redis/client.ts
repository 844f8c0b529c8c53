// All that the library asks of node-redis and ioredis: a plain connection to one server. It finds the servers of a Cluster or
// behind Sentinel itself, and reconnects itself, so that no command is ever resent or channel resubscribed unseen.

export type Argument = string | Buffer;

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** One connection, in RESP 2. It is not made again once it has failed, and never holds the process open. */
export interface Client {
  connect(): Promise<void>;
  /** Text in the reply comes as a `Buffer`. */
  send(args: readonly Argument[]): Promise<unknown>;
  subscribe(channels: readonly string[]): Promise<unknown>;
  unsubscribe(channels: readonly string[]): Promise<unknown>;
  /** Rejects all that is under way. It never throws. */
  destroy(): void;
}

export interface ClientListener {
  onFailure(error: unknown): void;
  onMessage?(channel: string, message: Buffer): void;
}

/** Makes connections to one server. */
export interface ClientFactory {
  readonly host: string;
  create(listener: ClientListener): Client;
}

/** What a user's options or client say about their Redis. */
export interface Deployment {
  /** A `server` may turn out to be a node of a Cluster. */
  readonly kind: 'server' | 'cluster' | 'sentinel';
  /** The server, the first nodes of the Cluster to ask, or the Sentinels. */
  readonly seeds: readonly ClientFactory[];
  /** For a server that a seed has named. */
  readonly serverAt: (address: Address) => ClientFactory;
  readonly sentinels?: { readonly primaryName: string; readonly at: (address: Address) => ClientFactory };
  readonly database: number;
  readonly keyPrefix: string;
  /** Whether releases with layout 1 took such a client. They ignored its `keyPrefix`. */
  readonly wasSupportedByLayout1: boolean;
  readonly secrets: readonly (string | null | undefined)[];
  /** Whether the error is Redis's answer, and not a failure of the connection. */
  readonly isReply: (error: unknown) => boolean;
}

type AddressMap = Record<string, Address> | ((address: string) => Address | null | undefined);

export const printAddress = ({ host, port }: Address): string => `${host}:${port}`;

/** Both libraries let a user map the addresses that Redis gives to those that reach it. */
export function mapAddress(map: AddressMap | undefined, address: Address): Address {
  return (typeof map === 'function' ? map(printAddress(address)) : map?.[printAddress(address)]) ?? address;
}
