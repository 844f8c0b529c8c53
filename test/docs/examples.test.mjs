// Runs the code in the manual against the built package. CONTRIBUTING.md gives the rules for writing an example.
import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import { useBuiltPackage } from '../package/built.mjs';
import { afterTest, ROOT } from '../support/index.mjs';
import { startRedis } from '../support/redis.mjs';
import { blocksOf, PAGES } from './pages.mjs';
import { makeProject, node } from './project.mjs';
import { compile } from './typescript.mjs';

const REDIS = 'redis://localhost:6379';
const COMMAND = join(ROOT, 'dist/cli.js');
/** Not those about what a program may still give in the manager's options. */
const WARNING = /: warning: (?!.*"(redis|factories)" option)/;
const NO_PROGRAMS = ['sh', 'text', 'promql'];

async function projectWith(files) {
  if (!Object.values(files).some((text) => text.includes(REDIS))) return makeProject(files);
  const redis = await startRedis();
  afterTest(redis.stop);
  const swapped = Object.entries(files).map(([name, text]) => [name, text.replaceAll(REDIS, redis.url)]);
  return makeProject(Object.fromEntries(swapped));
}

function expectInOrder(text, lines) {
  let from = 0;
  for (const part of lines.flatMap((line) => line.split('…')).map((each) => each.trim())) {
    expect(text.slice(from), text).to.include(part);
    from = text.indexOf(part, from) + part.length;
  }
}

async function runProgram({ language, code }, files) {
  const folder = await projectWith({ ...files, [`main.${language}`]: code });
  if (language === 'ts') expect(compile(folder, { experimentalDecorators: code.includes('@nestjs/') })).to.equal('');
  const { status, stdout, stderr } = await node(['main.js'], folder);
  expect(status, stdout + stderr).to.equal(0);
  if (code.includes('node:test')) return;
  const printed = [...code.matchAll(/console\.log\(.*?; \/\/ (.*)/g)].map(([, output]) => `${output}\n`);
  const logged = [...code.matchAll(/\/\/ logs: (.*)/g)].map(([, part]) => part);
  expect([stdout, logged.length === 0 ? stderr : '']).to.eql([printed.join(''), '']);
  for (const part of logged) expect(stderr).to.include(part);
}

async function runCommands({ code }, files) {
  const folder = await projectWith(files);
  for (const [command, ...lines] of code
    .split(/^\$ /m)
    .slice(1)
    .map((each) => each.split('\n'))) {
    expect(command).to.match(/^(npx ehcache|node) /);
    const args = command.split(' ');
    const { status, stdout, stderr } = await node(
      args[0] === 'npx' ? [COMMAND, ...args.slice(2)] : args.slice(1),
      folder,
    );
    if (args[0] === 'node' || lines.join('') === '') expect(status, stderr).to.equal(0);
    expectInOrder(stdout + stderr, lines);
  }
}

/** A fragment is tried in each place where it could stand. */
async function checkConfiguration({ code }, files) {
  const places = /<(ehcache|config|multi:\w+)[\s>/]/.test(code)
    ? [code]
    : [`<ehcache>${code}</ehcache>`, `<ehcache><cache name="c" maxEntriesLocalHeap="9">${code}</cache></ehcache>`];
  const reports = [];
  for (const xml of places) {
    const { status, stdout, stderr } = await node([COMMAND, 'check'], makeProject({ ...files, 'ehcache.xml': xml }));
    if (status === 0 && !WARNING.test(stdout + stderr)) return;
    reports.push(stdout + stderr);
  }
  expect.fail(reports.join('\n'));
}

function checkScriptIsUsed({ file }, later) {
  const name = basename(file).replace(/\.\w+$/, '.');
  expect(
    later.some(({ code }) => code.includes(name)),
    `no later example uses ${file}`,
  ).to.equal(true);
}

for (const page of PAGES) {
  describe(page, () => {
    beforeEach(useBuiltPackage);

    const blocks = blocksOf(page).filter(({ language }) => !NO_PROGRAMS.includes(language));
    let written = { 'ehcache.xml': '<ehcache/>' };
    blocks.forEach((block, index) => {
      const { language, file, code, line } = block;
      const test = (what, run) => it(`line ${line}: ${what}`, run);
      const files = written;
      const isScript = language === 'js' || language === 'ts';
      if (file?.includes('/') && existsSync(join(ROOT, file))) {
        test(`is a part of ${file}`, () => expectInOrder(readFileSync(join(ROOT, file), 'utf8'), code.split('\n')));
      } else if (file !== undefined) {
        written = { ...written, [file]: code };
        if (isScript) test('is used', () => checkScriptIsUsed(block, blocks.slice(index + 1)));
        else if (file === 'ehcache.xml') test('is valid', () => checkConfiguration(block, files));
      } else if (language === 'xml') {
        if (code.includes('<ehcache')) written = { ...written, 'ehcache.xml': code };
        test('is valid', () => checkConfiguration(block, files));
      } else if (isScript) test('runs', () => runProgram(block, files));
      else if (language === 'console') test('runs', () => runCommands(block, files));
      else if (language === 'json') test('parses', () => expect(() => JSON.parse(code)).not.to.throw());
      else test('is in a known language', () => expect.fail(`Nothing runs a block of "${language}".`));
    });
  });
}
