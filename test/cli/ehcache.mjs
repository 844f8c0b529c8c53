import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { MAIN, scratchDirectory } from '../support/index.mjs';

const COMMAND = join(MAIN, '../cli.js');

/** A project of its own, with these files. */
export function projectWith(files = {}) {
  const directory = scratchDirectory();
  for (const [name, content] of Object.entries({ 'package.json': '{}', ...files })) {
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

/** Runs the command in a process of its own, and sees to it that no stack trace is printed. */
export async function ehcache(cwd, args, { env, input, flags = [], onStart } = {}) {
  const settings = { EHCACHE_CONFIG: '', EHCACHE_REDIS_URL: '', NO_COLOR: '', TERM: 'xterm', ...env };
  const child = spawn(process.execPath, [...flags, COMMAND, ...args], { cwd, env: { ...process.env, ...settings } });
  const result = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (result[name] += text));
  child.stdin.on('error', () => {}).end(input);
  onStart?.(child);
  [result.status] = await once(child, 'close');
  expect(result.stderr).not.to.match(/^\s+at /m);
  return result;
}

/** The document that the command prints for `--json`, with the exit status added. */
export async function ehcacheJson(cwd, args, options) {
  const { status, stdout, stderr } = await ehcache(cwd, [...args, '--json'], options);
  const { ok, ...document } = JSON.parse(stdout);
  expect({ ok, stderr }).to.eql({ ok: status === 0, stderr: '' });
  return { status, ...document };
}

/** Runs each `[args, text]`, and expects this status and the text on standard error. */
export async function expectFailures(cwd, status, cases) {
  const results = await Promise.all(cases.map(([args]) => ehcache(cwd, args)));
  for (const [index, [args, text]] of cases.entries()) {
    expect(results[index], args.join(' ')).to.include({ status, stdout: '' });
    expect(results[index].stderr).to.include(text);
  }
}
