// Makes the declaration files compile under a user's settings, which may be TypeScript's defaults.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** TypeScript 6 includes no types that are not asked for, and 5 only the library of ES5. */
const REFERENCES = '/// <reference types="node" />\n/// <reference lib="es2022" />\n';

export function finishDeclarations(folder) {
  for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith('index.d.ts'))) {
    writeFileSync(join(folder, name), REFERENCES + readFileSync(join(folder, name), 'utf8'));
  }
}
