import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../../scripts/paths.mjs';

/** The whole hash of the commit that a name means, or undefined. */
export function hashOf(name) {
  const args = ['rev-parse', '--verify', '--quiet', '--end-of-options', `${name}^{commit}`];
  const { status, stdout } = spawnSync('git', args, { cwd: ROOT, encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

/** Code from this folder is run, so it must be the user's own. */
function folderOfBuilds() {
  const { uid } = userInfo();
  const folder = join(tmpdir(), `ehcache-bench-builds-${uid}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (uid >= 0 && lstatSync(folder).uid !== uid) throw new Error(`${folder} belongs to another user.`);
  return folder;
}

/** A folder with the commit built by its own script and with its own dependencies. It is kept for the next run. */
export function buildCommit(hash) {
  const folder = join(folderOfBuilds(), hash);
  if (existsSync(folder)) return folder;
  console.error(`Building ${hash.slice(0, 7)} in ${folder}`);
  // Under another name until it is whole, so that a build that was cut short is never taken for one.
  const draft = mkdtempSync(`${folder}-`);
  const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: ['ignore', 2, 2] });
  try {
    run(ROOT, 'git', 'archive', '--output', join(draft, 'commit.tar'), hash);
    run(draft, 'tar', '-xf', 'commit.tar');
    run(draft, 'npm', 'ci', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error');
    run(draft, 'npm', 'run', '--silent', 'build');
    renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
