/** Where a cache or a manager is in its life. */
export const Status = Object.freeze({
  STATUS_UNINITIALISED: 'STATUS_UNINITIALISED',
  STATUS_ALIVE: 'STATUS_ALIVE',
  STATUS_SHUTDOWN: 'STATUS_SHUTDOWN',
});

/** Where a cache or a manager is in its life. */
export type Status = keyof typeof Status;
