// Projects outside the checkout, with the packed build and other packages installed as a user has them.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/index.mjs';

const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name));
/** Without the hooks that point other tests at the source, and without what `npm run` says of our own package. */
const env = { ...Object.fromEntries(inherited), NODE_OPTIONS: '', NODE_PATH: '' };

/** Resolves to what it printed. It rejects with all of that, unless the status is 0. */
export function run(cwd, command, ...args) {
  return new Promise((resolve, reject) =>
    execFile(command, args, { cwd, env, timeout: 200_000, killSignal: 'SIGKILL' }, (error, stdout, stderr) =>
      error === null ? resolve({ stdout, stderr }) : reject(new Error(`${error.message}\n${stdout}`)),
    ),
  );
}

export const node = (cwd, ...args) => run(cwd, process.execPath, ...args);
export const tool = (cwd, name, ...args) => run(cwd, join(cwd, 'node_modules/.bin', name), ...args);

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'ehcache-toolchains-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export function folderWith(files, folder = mkdtempSync(join(scratch, 'project-'))) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

let packed;

/** Packs a copy, since npm runs `prepare` even when told to run no scripts, and that would rebuild what other tests read. */
export function tarball() {
  return (packed ??= (async () => {
    const { default: manifest } = await import('../../package.json', { with: { type: 'json' } });
    const copy = folderWith({ 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
    for (const name of manifest.files.filter((each) => !/^(!|docs|examples)/.test(each)))
      cpSync(join(ROOT, name), join(copy, name), { recursive: true });
    return join(copy, (await run(copy, 'npm', 'pack', '--silent')).stdout.trim());
  })());
}

/** A project that has the packages, and the files in ./programs. No flag helps npm over a conflict of peers. */
export async function projectWith(...packages) {
  const folder = folderWith({ 'package.json': '{ "private": true }' });
  cpSync(join(import.meta.dirname, 'programs'), folder, { recursive: true });
  await run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages, await tarball());
  return folder;
}
