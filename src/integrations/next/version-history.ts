import { now } from './clock';

const MOST_TAGS = 10_000;

/**
 * When this process last went by a version of each tag that has been replaced since. News of a revalidation takes a
 * moment to arrive, and a render that begins in that moment is later than the revalidation but may use older data.
 */
export class VersionHistory {
  /** The least recently seen first. */
  readonly #tags = new Map<string, { version: string; seenAt: number; outdatedAt: number }>();

  /** Notes the version that was just read. Returns when another one was last read, or 0. */
  see(tag: string, version: string): number {
    const last = this.#tags.get(tag);
    const outdatedAt = last === undefined ? 0 : last.version === version ? last.outdatedAt : last.seenAt;
    this.#tags.delete(tag);
    this.#tags.set(tag, { version, seenAt: now(), outdatedAt });
    if (this.#tags.size > MOST_TAGS) this.#tags.delete(this.#tags.keys().next().value!);
    return outdatedAt;
  }
}
