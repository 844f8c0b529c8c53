import type { CacheDetail, Overview, SettingValue } from '../views';

/** An error that the API answered with. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const TIMEOUT_MILLIS = 15_000;

/** The API, which is below the page wherever that is mounted. */
export class Client {
  /** It is kept only here, where no other page of the same origin can read it. */
  token: string | undefined;

  overview(): Promise<Overview> {
    return this.#call('GET', 'caches');
  }

  detail(name: string): Promise<CacheDetail> {
    return this.#call('GET', 'cache', name);
  }

  configure(name: string, changes: Record<string, SettingValue>): Promise<CacheDetail> {
    return this.#call('PATCH', 'cache/settings', name, changes);
  }

  remove(name: string, subject: { key: unknown } | { tag: string }): Promise<{ removed: number }> {
    return this.#call('POST', 'cache/remove', name, subject);
  }

  clear(name: string): Promise<unknown> {
    return this.#call('POST', 'cache/clear', name, { confirm: name });
  }

  async #call<T>(method: string, path: string, name?: string, body?: object): Promise<T> {
    const url = new URL(`${location.origin}${location.pathname.replace(/\/$/, '')}/api/${path}`);
    if (name !== undefined) url.searchParams.set('name', name);
    const headers: Record<string, string> = { 'content-type': 'application/json' };
    // What no header can hold is in no token either, so it goes as a wrong one.
    if (this.token !== undefined) headers.authorization = `Bearer ${this.token.replace(/[^!-~]/g, ' ')}`;
    const request = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MILLIS) };
    const response = await fetch(url, request).catch(() => {
      throw new Error('The server does not answer.');
    });
    if (response.ok) return (await response.json()) as T;
    const { error } = (await response.json().catch(() => ({}))) as { error?: string };
    throw new ApiError(response.status, error ?? `The server answered with the status ${response.status}.`);
  }
}
