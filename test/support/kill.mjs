// Kills real processes in the middle of a workload, and checks what each leaves.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CacheManager } from 'ehcache-ts';
import { assertExisted } from './workload.cjs';

const VICTIM = fileURLToPath(new URL('victim.cjs', import.meta.url));

/**
 * Runs one process after another on one directory. Each is ended at a seeded moment: by SIGKILL or SIGTERM from outside,
 * or by its own SIGKILL at a file call, sometimes half-way through a write. Returns how each was ended.
 */
export async function killRepeatedly(directory, { kills, firstSeed = 0, isSynchronous = false }) {
  const persistence = `<persistence strategy="localRestartable" synchronousWrites="${isSynchronous}"/>`;
  const xml = `<ehcache><diskStore path="${directory}"/><cache name="c" maxEntriesLocalHeap="10">${persistence}</cache></ehcache>`;
  const progressFile = join(directory, 'progress');
  const tally = { SIGKILL: 0, SIGTERM: 0, 'at a file call': 0, 'torn tails': 0, steps: 0 };
  const read = async (warnings) => {
    const manager = new CacheManager(xml, { logger: { warn: (_, message) => warnings.push(message) } });
    const entries = [...manager.requireCache('c')];
    await manager.shutdown();
    return entries;
  };
  let before = await read([]);
  for (let seed = firstSeed; seed < firstSeed + kills; seed++) {
    const ending = ['SIGKILL', 'at a file call', 'SIGTERM', 'at a file call'][seed % 4];
    const moment = Math.imul(seed + 1, 0x9e3779b1) >>> 8;
    const lastCall = ending === 'at a file call' ? 1 + (moment % (seed % 8 === 1 ? 30 : 1500)) : 0;
    writeFileSync(progressFile, Buffer.alloc(4));
    const child = spawn(process.execPath, [VICTIM, JSON.stringify({ xml, seed, lastCall, progressFile })], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    if (lastCall === 0) child.stdout.once('data', () => setTimeout(() => child.kill(ending), moment % 60));
    const [, signal] = await once(child, 'close');
    if (signal === null) throw new Error(`The process with seed ${seed} ended by itself`);

    const warnings = [];
    const found = await read(warnings);
    const done = readFileSync(progressFile).readUInt32LE();
    assertExisted(found, { before, seed, done, isSynchronous });
    const unexpected = warnings.find((message) => !/torn or damaged|manifest is missing or damaged/.test(message));
    if (unexpected !== undefined) throw new Error(`After seed ${seed}: ${unexpected}`);
    before = found;
    tally[ending]++;
    tally['torn tails'] += warnings.length;
    tally.steps += done;
  }
  return tally;
}
