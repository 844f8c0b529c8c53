// A bucket's head is one string with all that is known of the bucket as a whole. Every read, reply and message brings it along.

/** Doubles, in this order. The settings that were changed at run time follow, if there are any. */
export const HEAD_FIELDS = [
  'generation',
  'stamp',
  'published',
  'revision',
  'keepUntil',
  'due',
  'count',
  'sweptUntil',
  'walk',
  'trash',
  'rebuild',
  'hasTags',
  'isOrdered',
] as const;

export const HEAD_BYTES = 8 * HEAD_FIELDS.length;

/** The settings that belong to the fleet, in the order in which a head keeps them. */
export const SETTINGS = [
  'eternal',
  'timeToLiveSeconds',
  'timeToIdleSeconds',
  'maxEntriesInCache',
  'staleIfErrorSeconds',
] as const;
/** Five doubles: those of `SettingChange`, the stamp at which the bucket took it, and its sender's clock. */
export const SETTING_BYTES = 40;
export const SETTINGS_BYTES = SETTINGS.length * SETTING_BYTES;

/** The latest run-time change of one setting. Lifetimes are in milliseconds. */
export interface SettingChange {
  /** The later change has the higher one; 0 is no change. */
  readonly revision: number;
  readonly value: number;
  /** What the file of the process that made it said. */
  readonly replaced: number;
}

/** What a process needs to know of a head. */
export interface Head {
  /** Only an entry that carries this is there. */
  readonly generation: number;
  /** The stamp of the last message. */
  readonly published: number;
  /** The stamp of the last change of settings. An entry with an earlier one has yet to follow it. */
  readonly revision: number;
  /** No entry expires sooner. */
  readonly due: number;
  /** Of the entries, while they are kept in order of use. */
  readonly count: number;
  /** Whether entries have yet to follow a change of settings, or to be freed after `removeAll`. */
  readonly hasWork: boolean;
  readonly isWalking: boolean;
  readonly isIndexed: boolean;
  readonly settings: Buffer;
}

export const NO_HEAD: Head = {
  generation: NaN,
  published: 0,
  revision: 0,
  due: Infinity,
  count: 0,
  hasWork: false,
  isWalking: false,
  isIndexed: true,
  settings: Buffer.alloc(0),
};

const AT = Object.fromEntries(HEAD_FIELDS.map((name, index) => [name, 8 * index])) as Record<
  (typeof HEAD_FIELDS)[number],
  number
>;

/** Undefined for anything that is no head. */
export function parseHead(bytes: Buffer | null): Head | undefined {
  const hasSettings = bytes?.length === HEAD_BYTES + SETTINGS_BYTES;
  if (!hasSettings && bytes?.length !== HEAD_BYTES) return undefined;
  return {
    generation: bytes.readDoubleLE(AT.generation),
    published: bytes.readDoubleLE(AT.published),
    revision: bytes.readDoubleLE(AT.revision),
    due: bytes.readDoubleLE(AT.due),
    count: bytes.readDoubleLE(AT.count),
    hasWork: bytes.readDoubleLE(AT.walk) >= 0 || bytes.readDoubleLE(AT.trash) > 0,
    isWalking: bytes.readDoubleLE(AT.walk) >= 0,
    isIndexed: bytes.readDoubleLE(AT.rebuild) === 0,
    settings: hasSettings ? Buffer.from(bytes.subarray(HEAD_BYTES)) : NO_HEAD.settings,
  };
}

export function changeIn({ settings }: Head, index: number): SettingChange {
  const [revision, value, replaced] = [0, 8, 16].map((at) =>
    settings.length === 0 ? 0 : settings.readDoubleLE(index * SETTING_BYTES + at),
  );
  return { revision, value, replaced };
}
