import type { Log } from '../../core/logger';
import type { Nonstop, Patience } from '../clustered/nonstop';
import type { Argument } from '../redis/client';
import type { Notification } from '../redis/messages';
import { Route, type RouteListener } from '../redis/route';
import { Command, type Fetched, type Outcome } from './commands';
import { Feed } from './feed';
import { type Head, NO_HEAD, parseHead } from './head';
import type { BatchScript } from './lua/batch';
import { Pipeline, type PipelineOwner } from './pipeline';

/** What a bucket needs from its cache. */
export interface BucketOwner {
  readonly sender: string;
  readonly database: number;
  readonly nonstop: Nonstop;
  readonly log: Log;
  /** The first arguments of every script. */
  context(): Argument[];
  /** Its head has been seen for the first time, or with other settings. */
  onSettings(bucket: Bucket, isFirst: boolean): void;
  onChanges(changes: Notification[], isOwn: boolean): void;
  onGap(bucket: Bucket): void;
  onStateChange(bucket: Bucket): void;
  onHeartbeat(bucket: Bucket): void;
}

/** The part of a cache that has one hash tag, and so is on one server and can be changed in one step. */
export class Bucket implements PipelineOwner, RouteListener {
  /** As it was last seen. */
  head = NO_HEAD;
  isHeadKnown = false;
  readonly route: Route;
  readonly feed: Feed;
  readonly #pipeline: Pipeline;

  constructor(
    readonly prefix: string,
    private readonly owner: BucketOwner,
  ) {
    // Channels know nothing of databases.
    this.route = new Route(prefix, [`${prefix}${owner.database}`], this);
    this.#pipeline = new Pipeline(this, owner.nonstop);
    const listener = {
      onChanges: (changes: Notification[], isOwn: boolean) => owner.onChanges(changes, isOwn),
      onGap: () => owner.onGap(this),
      onChange: () => owner.onStateChange(this),
    };
    this.feed = new Feed(this, this.route, this.#pipeline, owner.sender, listener, owner.log);
  }

  /** The records of printed keys, by a plain read. */
  fetch(keys: readonly string[]): Promise<Fetched> {
    return this.#add(undefined, keys, false, 'normal') as Promise<Fetched>;
  }

  /** Runs an operation whose first argument is a printed key. */
  runOnKey(script: BatchScript, args: readonly Argument[], patience: Patience = 'normal'): Promise<Outcome> {
    return this.#add(script, args, true, patience) as Promise<Outcome>;
  }

  run(script: BatchScript, args: readonly Argument[], patience: Patience): Promise<Outcome> {
    return this.#add(script, args, false, patience) as Promise<Outcome>;
  }

  openFront(): () => void {
    return this.#pipeline.openFront();
  }

  context(): Argument[] {
    return this.owner.context();
  }

  learn(bytes: Buffer | null, spare: Buffer | null = null): Head {
    const { settings } = this.head;
    const head = (this.head = parseHead(bytes) ?? parseHead(spare) ?? NO_HEAD);
    if (!this.isHeadKnown || (head.settings !== settings && !head.settings.equals(settings))) {
      const isFirst = !this.isHeadKnown;
      this.isHeadKnown = true;
      this.owner.onSettings(this, isFirst);
    }
    return head;
  }

  onChange(): void {
    this.feed.follow(false);
    this.owner.onStateChange(this);
    this.#pipeline.flush();
  }

  onMessage(_channel: string, message: Buffer): void {
    this.feed.onMessage(message);
  }

  onHeartbeat(): void {
    this.feed.follow(true);
    this.#pipeline.prune();
    this.owner.onHeartbeat(this);
  }

  check(): Promise<boolean> | undefined {
    return this.head === NO_HEAD && this.feed.isSynced ? undefined : this.feed.check();
  }

  #add(
    script: BatchScript | undefined,
    args: readonly Argument[],
    hasKey: boolean,
    patience: Patience,
  ): Promise<unknown> {
    const command = new Command(this.route, this.owner.nonstop.timeoutFor(patience), script, args, hasKey);
    this.#pipeline.add(command);
    return command.promise;
  }
}
