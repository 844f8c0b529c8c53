import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { codeOf } from '../core/errors';
import { type CommandResult, CommandError, commandErrorFor, refuseDirectory } from './command-result';
import { escapeControls } from './terminal/text';
import { xsdLocationFor } from './xsd-location';

const template = (xsdLocation: string): string => `<?xml version="1.0" encoding="UTF-8"?>
<!-- After an edit, run "npx ehcache check". Every setting is in node_modules/ehcache-ts/docs/reference.md. -->
<ehcache xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:noNamespaceSchemaLocation="${xsdLocation}">
  <!-- What manager.addCache(name) copies. -->
  <defaultCache maxEntriesLocalHeap="1000" timeToLiveSeconds="600"/>

  <!-- manager.requireCache('users'): at most 10,000 entries, each for an hour, or until it is unread for ten minutes. -->
  <cache name="users" maxEntriesLocalHeap="10000" timeToLiveSeconds="3600" timeToIdleSeconds="600"/>

  <!-- A cache that survives a restart:
  <diskStore path="./cache"/>
  <cache name="pages" maxEntriesLocalHeap="1000" maxBytesLocalDisk="1G" timeToLiveSeconds="86400">
    <persistence strategy="localRestartable"/>
  </cache>
  -->
</ehcache>
`;

export function init(path: string): CommandResult {
  if (/\.json$/i.test(path)) throw new CommandError(`init writes XML, so ${path} would not be a fitting name.`);
  try {
    refuseDirectory(path);
    // Exclusive creation also refuses a symbolic link that leads nowhere.
    writeFileSync(path, template(xsdLocationFor(path)), { flag: 'wx' });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw commandErrorFor(`write ${path}`, error);
    throw new CommandError(`${path} exists already, and is left as it is. To start again, move it away.`);
  }
  return { ok: true, data: { file: resolve(path) }, describe: () => [`Wrote ${escapeControls(path)}.`] };
}
