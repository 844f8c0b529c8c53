#!/usr/bin/env node
import { CommanderError } from 'commander';
import { CacheException, codeOf, messageOf } from '../core/errors';
import { type CommandResult, CommandError } from './command-result';
import { createProgram } from './program';
import { styleFor } from './terminal/style';
import { escapeControls } from './terminal/text';

const enum ExitCode {
  Success,
  Failure,
  BadUsage,
}

const args = process.argv.slice(2);
// Looked for ahead of parsing, so that bad usage is told in JSON too.
const wantsJson = args.slice(0, args.includes('--') ? args.indexOf('--') : undefined).includes('--json');

function printJson(document: object): void {
  process.stdout.write(`${JSON.stringify(document, null, 2)}\n`);
}

function report({ ok, data, describe }: CommandResult): void {
  process.exitCode = ok ? ExitCode.Success : ExitCode.Failure;
  if (wantsJson) printJson({ ok, ...data });
  else process.stdout.write(`${describe(styleFor(process.stdout)).join('\n')}\n`);
}

function fail(code: 'usage' | 'failure', message: string, hint = ''): void {
  process.exitCode = code === 'usage' ? ExitCode.BadUsage : ExitCode.Failure;
  if (wantsJson) printJson({ ok: false, error: { code, message } });
  else process.stderr.write(`${styleFor(process.stderr).bad('error:')} ${escapeControls(message)}\n${hint}`);
}

/** The parser throws for `--help` and `--version` as well as for bad usage. `printed` is what it had to say. */
function concludeParsing({ code, exitCode, message }: CommanderError, printed: string): void {
  const text = printed.trimEnd();
  if (exitCode === 0) {
    report({ ok: true, data: { [code === 'commander.version' ? 'version' : 'help']: text }, describe: () => [text] });
  } else if (code === 'commander.help') fail('usage', 'name one of the commands.', `\n${printed}`);
  else fail('usage', message.replace(/^error: /, '').replace('\n(', ' ('), 'For the usage, add --help.\n');
}

async function main(): Promise<void> {
  let printed = '';
  try {
    await createProgram(report, (text) => (printed += text)).parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) return concludeParsing(error, printed);
    fail('failure', messageOf(error));
    const { syscall, stack } = error as NodeJS.ErrnoException;
    const isExpected = error instanceof CommandError || error instanceof CacheException || syscall !== undefined;
    if (!isExpected) process.stderr.write(`This is a bug in ehcache-ts.\n${stack}\n`);
  }
}

process.stdout.on('error', (error) => {
  // A reader such as `head` has seen enough, which does not change the verdict.
  if (codeOf(error) === 'EPIPE') return;
  process.exitCode = ExitCode.Failure;
  process.stderr.write(`error: the output cannot be written: ${messageOf(error)}\n`);
});
process.stderr.on('error', () => {});
void main();
