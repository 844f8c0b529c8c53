// Kills a thousand processes, or as many as the argument says, and checks the cache after each.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { killRepeatedly } from '../test/support/kill.mjs';

const kills = Number(process.argv[2] ?? 1000);
const directory = mkdtempSync(join(tmpdir(), 'ehcache-soak-'));
const synchronous = Math.floor(kills / 10);
console.table({
  buffered: await killRepeatedly(directory, { kills: kills - synchronous }),
  synchronous: await killRepeatedly(directory, { kills: synchronous, firstSeed: kills, isSynchronous: true }),
});
console.log(`After each of ${kills} kills, the cache opened to a state that had existed.`);
// After a failure it is left, to be looked at.
rmSync(directory, { recursive: true });
