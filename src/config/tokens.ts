import { homedir, tmpdir, userInfo } from 'node:os';
import { sep } from 'node:path';
import { replaceEach } from './text';

/** The values that fill in `${name}` in the attributes of a configuration, by name. */
export type Properties = Readonly<Record<string, string | number | boolean | undefined>>;

const TOKEN = /\$\{([^${}]*(?:\$\{[^${}]*\}[^${}]*){0,1000})\}/g;

const JAVA_PROPERTIES = new Map<string, () => string | undefined>([
  ['java.io.tmpdir', tmpdir],
  ['user.home', homedir],
  ['user.name', userName],
  ['user.dir', () => process.cwd()],
  ['file.separator', () => sep],
]);

/** A user in a container may have no name. */
function userName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return undefined;
  }
}

/** A name's value: from `properties`, else the environment (as `a.b`, then `A_B`), else what Java would know. */
export function lookUp(name: string, properties: Properties): string | undefined {
  const own = (values: Properties, key: string): Properties[string] =>
    Object.hasOwn(values, key) ? values[key] : undefined;
  const value =
    own(properties, name) ??
    own(process.env, name) ??
    own(process.env, replaceEach(name, /\W/g, () => '_').toUpperCase()) ??
    JAVA_PROPERTIES.get(name)?.();
  return value === undefined ? undefined : String(value);
}

/**
 * Fills in `${name}` and `${name:-default}`, and leaves a token that is not set as it is. This happens after parsing and
 * only once, so a value can add neither markup nor another token. A default may be a token itself. `onToken` hears of each,
 * with its value if it is set.
 */
export function substitute(
  text: string,
  properties: Properties,
  onToken: (token: string, value: string | undefined) => void,
): string {
  return replaceEach(text, TOKEN, ([token, body]) => {
    const mark = body.indexOf(':-');
    const value = lookUp((mark === -1 ? body : body.slice(0, mark)).trim(), properties);
    if (mark !== -1 && !value) return substitute(body.slice(mark + 2), properties, onToken);
    onToken(token, value);
    return value ?? token;
  });
}
