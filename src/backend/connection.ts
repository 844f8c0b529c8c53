// How `src/cluster`, which is loaded only when Redis is configured, plugs into a cache.
import type { CacheConfiguration } from '../config/cache-configuration';
import type { Element } from '../core/element';
import type { KeyId } from '../core/keys';
import type { Log } from '../core/logger';
import type { Diagnostics } from '../engine/diagnostics';
import type { Evictions } from '../engine/evictions';
import type { EngineParts } from '../engine/engine';
import type { ValueCodec } from '../store/codec/value-codec';
import type { Backend } from './backend';
import type { LocalBackend } from './local-backend';

/** The local side of a cache that is to be connected. */
export interface LocalParts extends EngineParts {
  readonly engine: LocalBackend;
  readonly evictions: Evictions;
  readonly diagnostics: Diagnostics;
  readonly configuration: CacheConfiguration;
  readonly codec: ValueCodec;
  readonly log: Log;
}

/** A cache's connection to the other processes that share it, by replication or through a shared backend. */
export interface Connection {
  /** For a cache whose entries are in Redis: as it is configured, and with every read going there. */
  readonly backends?: { readonly configured: Backend; readonly strong: Backend };
  /** How many writes `<nonstop>` has dropped. */
  readonly droppedWrites?: number;
  /** Resolves when it is connected, or the attempt has failed. */
  ready(): Promise<void>;
  /** Fetches the entries of another process. */
  bootstrap?(): Promise<void>;
  /** Resolves when Redis has the changes that were made so far. */
  replicated?(): Promise<void>;
  /** The cache's configuration may have changed. */
  onConfigured?(): void;
  /** A read has moved the deadline of an entry. */
  setDeadline?(id: KeyId, element: Element, deadline: number): void;
  /** Returns a promise, which never rejects, only if there is something to send. */
  drain(): Promise<void> | undefined;
  close(): void;
}

/** How a cache is shared with other processes. */
export interface Sharing {
  /** `replicated` holds with Redis or without, so that what works on a laptop works in production. */
  readonly mode: 'none' | 'replicated' | 'clustered';
  readonly connect?: (local: LocalParts) => Connection;
}
