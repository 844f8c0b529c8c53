// `fetch` can follow redirects itself, but it hides their headers, and sends a request's validators and keys along.

const REDIRECTS = [301, 302, 303, 307, 308];
/** Any other header may identify a user, as `X-Api-Key` does. */
const ANONYMOUS_HEADERS = /^(accept(-charset|-encoding|-language)?|cache-control|pragma|range|user-agent)$/;

/** As in the Fetch standard. */
export const MAX_REDIRECTS = 20;

/** Where a response to a request for `from` leads. Undefined if it is no redirect. */
export function locationOf({ status, headers }: Response, from: URL): URL | undefined {
  const field = headers.get('location');
  if (field === null || !REDIRECTS.includes(status)) return undefined;
  // A field's characters are its bytes, and some servers send UTF-8 unescaped.
  const location = field.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const url = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new Error('a redirect leads to no http or https URL');
  if (url.username !== '' || url.password !== '') throw new Error('a redirect leads to a URL with a user or password');
  url.hash = '';
  return url;
}

/** The headers that go on from one request to the next (RFC 9110, 15.4). */
export function headersAfterRedirect(headers: Headers, from: URL, to: URL): Headers {
  const isUpgrade = to.protocol === 'https:' && to.host === from.host && to.port === '';
  if (to.origin === from.origin || isUpgrade) return headers;
  return new Headers([...headers].filter(([name]) => ANONYMOUS_HEADERS.test(name)));
}
