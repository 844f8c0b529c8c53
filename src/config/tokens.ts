import { homedir, tmpdir, userInfo } from 'node:os';
import { sep } from 'node:path';

/** Values for `${name}` in attributes. */
export type Properties = Readonly<Record<string, string | number | boolean | undefined>>;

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
    own(process.env, name.replace(/\W/g, '_').toUpperCase()) ??
    JAVA_PROPERTIES.get(name)?.();
  return value === undefined ? undefined : String(value);
}

/**
 * Fills in `${name}` and `${name:-default}`, and leaves a token that is not set as it is. This happens after parsing and
 * only once, so a value can add neither markup nor another token. A default may be a token itself.
 */
export function substitute(text: string, properties: Properties, onUnset: (token: string) => void): string {
  return text.replace(/\$\{((?:[^${}]|\$\{[^${}]*\})*)\}/g, (token, body: string) => {
    const [name, ...fallback] = body.split(':-');
    const value = lookUp(name.trim(), properties);
    if (fallback.length > 0) return value || substitute(fallback.join(':-'), properties, onUnset);
    if (value === undefined) onUnset(token);
    return value ?? token;
  });
}
