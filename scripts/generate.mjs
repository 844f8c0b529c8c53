// Brings every src/*/generated folder up to date. Whatever reads src calls this first: the builds, lint and typecheck.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromRoot } from './paths.mjs';

/**
 * Run in this order. `inputs` are the files and folders that a generator reads, and `outputs` the folders that it alone
 * fills: they exist and are empty when it runs. Each is imported only when it has work to do.
 */
const GENERATORS = {
  settings: {
    inputs: ['ehcache.xsd.json', 'ehcache-failsafe.xml'],
    outputs: ['src/config/generated'],
    async run() {
      await (await import('./generate-settings.mjs')).generateSettings(fromRoot('src/config/generated'));
      (await import('./embed-failsafe.mjs')).embedFailsafe(fromRoot('src/config/generated'));
    },
  },
  forwarders: {
    inputs: ['src/cache/operation-table.ts', 'src/cache/ehcache.ts', 'src/cache/services.ts'],
    outputs: ['src/cache/generated'],
    run: async () => (await import('./generate-forwarders.mjs')).generateForwarders(fromRoot('src/cache')),
  },
  page: {
    inputs: ['src/management'],
    outputs: ['src/management/generated'],
    run: async () =>
      (await import('./embed-page.mjs')).embedPage(
        fromRoot('src/management/page'),
        fromRoot('src/management/generated'),
      ),
  },
};

/** The generators' own code, and the versions of the tools that they use. */
const SHARED_INPUTS = ['scripts', 'package-lock.json'];
const STAMPS = fromRoot('node_modules/.cache/ehcache-ts/generated');

function filesAt(path, except) {
  if (except.includes(path) || !existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => filesAt(join(path, name), except));
}

/** By content rather than by time, so that no checkout or quick edit is missed. */
function fingerprint(paths, except = []) {
  const leftOut = except.map((path) => fromRoot(path));
  const hash = createHash('sha256');
  for (const file of paths.flatMap((path) => filesAt(fromRoot(path), leftOut)).sort()) {
    hash.update(`${file}\0`).update(readFileSync(file)).update('\0');
  }
  return hash.digest('hex');
}

/** Runs each generator whose inputs or outputs are not as it last left them. */
export async function generate() {
  mkdirSync(STAMPS, { recursive: true });
  for (const [name, { inputs, outputs, run }] of Object.entries(GENERATORS)) {
    const stamp = join(STAMPS, name);
    // Taken before the run, so that an edit made during it brings on another.
    const read = fingerprint([...SHARED_INPUTS, ...inputs], outputs);
    if (existsSync(stamp) && readFileSync(stamp, 'utf8') === read + fingerprint(outputs)) continue;
    for (const folder of outputs) {
      rmSync(fromRoot(folder), { recursive: true, force: true });
      mkdirSync(fromRoot(folder), { recursive: true });
    }
    await run();
    writeFileSync(stamp, read + fingerprint(outputs));
  }
}
