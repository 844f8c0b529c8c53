import { IllegalArgumentException, InvalidConfigurationException, NonStopCacheException } from '../../core/errors';

/** A request that is answered with an error, and a message that the client may see. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** What the client is told of an error. Undefined for one that is not expected, whose message might hold a value. */
export function httpErrorFor(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof IllegalArgumentException) return new HttpError(400, error.message);
  // Its own message names the configuration's file.
  if (error instanceof InvalidConfigurationException) {
    return new HttpError(400, error.faults.map(({ message }) => message).join(' '));
  }
  return error instanceof NonStopCacheException ? new HttpError(503, error.message) : undefined;
}
