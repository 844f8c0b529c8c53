// The syntax of header fields, as in RFC 9110, 5.6.

/** A field's parts between separators, which do not count inside a quoted string. */
const MEMBERS = { ',': /(?:[^,"]|"(?:[^"\\]|\\.)*"|")+/g, ';': /(?:[^,;"]|"(?:[^"\\]|\\.)*"|")+/g };

/** The members of a list such as `Vary`, in lower case. */
export function tokensIn(field: string | null | undefined): string[] {
  return (field ?? '')
    .split(',')
    .map((token) => token.trim().toLowerCase())
    .filter((token) => token !== '');
}

/** Directives or parameters by their names in lower case. One without a value has `''`. Of two, the first counts. */
export function parametersIn(field: string | null | undefined, separator: ',' | ';'): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const member of field?.match(MEMBERS[separator]) ?? []) {
    const [before, ...after] = member.split('=');
    const [name, value] = [before.trim().toLowerCase(), after.join('=').trim()];
    if (!parameters.has(name)) parameters.set(name, /^".*"$/.test(value) ? unquote(value) : value);
  }
  return parameters;
}

/** The milliseconds in a whole number of seconds. Undefined for anything else. */
export function deltaMillis(text: string | undefined): number | undefined {
  return /^\d+$/.test(text ?? '') ? Math.min(Number(text), 2 ** 31) * 1000 : undefined;
}

/** Epoch milliseconds, or NaN. `Date.parse` alone takes `0` for a year, and the asctime form for local time. */
export function timeIn(field: string | null | undefined): number {
  if (!field || !/\d:\d\d:\d\d/.test(field)) return NaN;
  return Date.parse(/:\d\d \d{4}$/.test(field) ? `${field} GMT` : field);
}

function unquote(text: string): string {
  return text.slice(1, -1).replace(/\\(.)/g, '$1');
}
