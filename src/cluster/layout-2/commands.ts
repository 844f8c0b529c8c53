import { Call, type SharedTimeout } from '../clustered/nonstop';
import type { Argument } from '../redis/client';
import type { Route } from '../redis/route';
import type { Head } from './head';
import type { BatchScript } from './lua/batch';

/** What a script answered for one call. The payload is missing too if the first reply was lost, and no receipt kept it. */
export interface Outcome {
  readonly code: string;
  payload: unknown;
}

/** The records of some keys as they are, with the head that they were read with. */
export interface Fetched {
  readonly head: Head;
  readonly records: readonly (Buffer | null)[];
}

/** One call on a bucket. Without a script it fetches the records of the keys that are its `args`. */
export class Command extends Call<Outcome | Fetched> {
  constructor(
    route: Route,
    timeout: SharedTimeout,
    readonly script: BatchScript | undefined,
    readonly args: readonly Argument[],
    /** Whether it concerns only the key that is its first argument. */
    readonly hasKey: boolean,
  ) {
    super(route, timeout);
  }

  /** How much of a page of entries it may work through. */
  get pages(): number {
    if (this.script === undefined || this.hasKey) return 0;
    return this.script.sharesPage ? 1 / MOST_CALLS : 1;
  }
}

/** Commands that are sent as one. */
export interface Batch {
  readonly script: BatchScript | undefined;
  readonly commands: Command[];
  size: number;
}

/** Of a batch: keys to fetch, or calls of a script, of which one counts for each 4 kB of its last argument. */
const MOST_FETCHES = 1000;
/** Few enough for Redis to work on one batch while this process makes the next. */
const MOST_CALLS = 32;

/** Joins neighbours of one kind. The order of the calls is kept for each key, and among all that are not reads. */
export function batchesOf(queue: readonly Command[]): Batch[] {
  const batches: Batch[] = [];
  let last: Batch | undefined;
  for (const command of queue.every(({ script }) => script === queue[0].script) ? queue : withReadsFirst(queue)) {
    if (command.isOver) continue;
    const { script, args } = command;
    if (last === undefined || last.script !== script || last.size >= (script === undefined ? MOST_FETCHES : MOST_CALLS))
      batches.push((last = { script, commands: [], size: 0 }));
    last.commands.push(command);
    last.size += script === undefined ? args.length : command.pages * MOST_CALLS || 1 + (args.at(-1)!.length >> 12);
  }
  return batches;
}

/** Reads and writes mostly come mixed, which would make a batch of each. */
function withReadsFirst(queue: readonly Command[]): Command[] {
  const [fetches, reads, others]: Command[][] = [[], [], []];
  const written = new Set<Argument>();
  let isAllWritten = false;
  for (const command of queue) {
    const { script, args, hasKey } = command;
    if (script === undefined) (isAllWritten || args.some((key) => written.has(key)) ? others : fetches).push(command);
    else if (script.isRead) (isAllWritten || written.has(args[0]) ? others : reads).push(command);
    else {
      others.push(command);
      if (hasKey) written.add(args[0]);
      else isAllWritten = true;
    }
  }
  return fetches.concat(reads, others);
}

/** Gives each command of a script's batch its part of the reply. */
export function outcomesIn(codes: Buffer, payloads: readonly [position: number, payload: unknown][]): Outcome[] {
  const outcomes: Outcome[] = [];
  for (let at = 0; at < codes.length; at++) outcomes.push({ code: String.fromCharCode(codes[at]), payload: undefined });
  for (const [position, payload] of payloads) outcomes[position - 1].payload = payload;
  return outcomes;
}
