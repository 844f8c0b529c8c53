// Makes the declaration files compile under a user's TypeScript, which may be 5.0 with its default settings.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** TypeScript 6 includes no types that are not asked for, and 5 only the library of ES5. */
const REFERENCES = '/// <reference types="node" />\n/// <reference lib="es2022" />\n';

/** TypeScript 5 aims at ES5 by default, where `#private` is an error. A private member keeps a class nominal just as well. */
const withoutPrivateNames = (text) =>
  text.replaceAll(
    /(declare (?:abstract )?class (\w+)(?:(?!declare )[^])*?\{\s+)#private;/g,
    (_, head, name) => `${head}private '#${name}';`,
  );

/** Typed arrays have a type argument only from 5.7. The store's are inferred, and no user meets them. */
const withPlainArrays = (text) => text.replaceAll(/(Array|Buffer)<ArrayBuffer(Like)?>/g, '$1');

export function finishDeclarations(folder) {
  for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith('.d.ts'))) {
    let text = withoutPrivateNames(readFileSync(join(folder, name), 'utf8'));
    if (name.startsWith('store')) text = withPlainArrays(text);
    writeFileSync(join(folder, name), name.endsWith('index.d.ts') ? REFERENCES + text : text);
  }
}
