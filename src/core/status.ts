/** The states of a cache or a manager, as `getStatus()` gives them. Each is its own name. */
export const Status = Object.freeze({
  /** The cache has not been added to a manager yet. */
  STATUS_UNINITIALISED: 'STATUS_UNINITIALISED',
  /** It is running, and can be used. */
  STATUS_ALIVE: 'STATUS_ALIVE',
  /** It has been shut down or removed, and its operations throw `IllegalStateException`. */
  STATUS_SHUTDOWN: 'STATUS_SHUTDOWN',
});

/**
 * The state of a cache or a manager: not yet started, alive or shut down.
 * @useDeclaredType
 */
export type Status = keyof typeof Status;
