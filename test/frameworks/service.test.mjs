import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest, range, ROOT, scratchDirectory } from '../support/index.mjs';
import { useBuiltPackage } from '../package/built.mjs';

const EXAMPLE = join(ROOT, 'examples/service');

async function start(database) {
  const env = { ...process.env, DATABASE: database, PORT: '0' };
  const child = spawn(process.execPath, ['server.mjs'], { cwd: EXAMPLE, env, stdio: ['ignore', 'pipe', 'inherit'] });
  const ended = once(child, 'close');
  const stop = () => (child.kill('SIGTERM'), ended);
  afterTest(stop);
  const origin = String(await once(child.stdout, 'data')).trim();
  const call = async (method, path, body) => (await fetch(origin + path, { method, body })).text();
  return { call, stop };
}

describe('the service example', () => {
  beforeEach(useBuiltPackage);

  it('reads through, writes behind, and loses nothing when it is stopped', async function () {
    if (!existsSync(join(EXAMPLE, 'node_modules')) && !process.env.REQUIRE_EVERY_TEST) {
      console.log('\n  The service example is skipped. To run it: npm ci --prefix examples/service');
      this.skip();
    }
    const database = join(scratchDirectory(), 'notes.db');
    const first = await start(database);
    for (const n of range(30)) await first.call('PUT', `/notes/${n % 3}`, `version ${n}`);
    await first.call('DELETE', '/notes/0');
    expect([await first.call('GET', '/notes/0'), await first.call('GET', '/notes/1')]).to.eql([
      'No such note',
      'version 28',
    ]);
    expect(await first.stop()).to.eql([0, null]);

    const second = await start(database);
    const answers = await Promise.all(range(30).map((n) => second.call('GET', `/notes/${n % 3}`)));
    expect(new Set(answers)).to.eql(new Set(['No such note', 'version 28', 'version 29']));
    expect(JSON.parse(await second.call('GET', '/statistics')).queries).to.equal(3);
  });
});
