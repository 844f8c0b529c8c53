// Which of the managers in a directory owns its persistent files. Each that wants to leaves a claim, and then looks for
// other claims: of any two, at least one sees the other. Claims are empty files, so a full disk still takes them.
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn } from './folders';
import { deadAmong } from './liveness-socket';
import { PRIVATE_FILE } from './segment-file';

const CLAIM = '.claim';
/** Beside a claim that has won. */
const OWNER = '.owner';
const ELECTION_TIMEOUT_MILLIS = 3000;
const PAUSE_MILLIS = 5;

/** Returns false if a live manager owns the directory, or is about to. The token's `LivenessSocket` must be there already. */
export function claimOwnership(folder: string, token: string): boolean {
  let hasWon = false;
  try {
    writeFileSync(join(folder, token + CLAIM), '', { mode: PRIVATE_FILE });
    if (!winElection(folder, token)) return false;
    writeFileSync(join(folder, token + OWNER), '', { mode: PRIVATE_FILE });
    return (hasWon = true);
  } finally {
    if (!hasWon) withdrawClaim(folder, token);
  }
}

/** False once a cleaner of temporary files, or a manager that took this one for dead, has removed part of the claim. */
export function holdsClaim(folder: string, token: string): boolean {
  return [CLAIM, OWNER].every((suffix) => existsSync(join(folder, token + suffix)));
}

export function withdrawClaim(folder: string, token: string): void {
  for (const suffix of [OWNER, CLAIM]) rmSync(join(folder, token + suffix), { force: true });
}

export function claimsIn(folder: string): string[] {
  return namesIn(folder).flatMap((name) => (name.endsWith(CLAIM) ? name.slice(0, -CLAIM.length) : []));
}

/** Of managers that claim at the same moment, the one with the lowest token waits and the others give way. */
function winElection(folder: string, token: string): boolean {
  const end = process.hrtime.bigint() + BigInt(ELECTION_TIMEOUT_MILLIS * 1e6);
  do {
    const others = claimsIn(folder).filter((each) => each !== token);
    const dead = deadAmong(folder, others);
    for (const each of dead) withdrawClaim(folder, each);
    const contenders = others.filter((each) => !dead.includes(each));
    if (contenders.length === 0) return true;
    const hasPrecedence = (contender: string): boolean =>
      existsSync(join(folder, contender + (contender < token ? CLAIM : OWNER)));
    if (contenders.some(hasPrecedence)) return false;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MILLIS);
  } while (process.hrtime.bigint() < end);
  return false;
}
