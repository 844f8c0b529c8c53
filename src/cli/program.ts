import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { didYouMean } from '../core/spelling';
import { check } from './check/check';
import type { CommandResult } from './command-result';
import { init } from './init';
import { inspect } from './inspect/inspect';
import { MAX_ENTRIES, POLICIES, type PolicyName } from './simulate/replay';
import { simulate, type SimulateOptions } from './simulate/simulate';

interface CheckFlags {
  property?: Record<string, string>;
  identity?: string;
  variant?: string;
}

/** The commands and their flags. It prints nothing and never exits: results go to `report`, and help to `print`. */
export function createProgram(report: (result: CommandResult) => void, print: (text: string) => void): Command {
  // The path is that from the built file.
  const { version } = JSON.parse(readFileSync(join(__dirname, '..', 'package.json'), 'utf8')) as { version: string };
  const program = new Command('ehcache')
    .description('Checks configurations, inspects disk stores and sizes caches, for ehcache-ts.')
    .version(version, '-V, --version', 'print the version')
    .option('--json', 'print one JSON document, for a failure too')
    .helpOption('-h, --help', 'print this help')
    .helpCommand('help [command]', 'print the help of a command')
    .addHelpText('after', '\nExit status: 0 success, 1 a fault, damage or other failure, 2 bad usage.')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ writeOut: print, writeErr: print })
    .exitOverride();

  program
    .command('check')
    .description("show a configuration's faults, or else each cache's settings")
    .argument('[file]', 'XML or JSON (default: the one that a manager would find)', parseFile)
    .option('-D, --property <name=value>', 'a value for ${name} in the file; may be repeated', parseProperty)
    .option('--identity <name>', 'which <multi:configuration> of an Ehcache 3 file to check')
    .option('--variant <type>', 'which <multi:variant> of it to check')
    .action((file: string | undefined, { property = {}, identity, variant }: CheckFlags) =>
      report(check(file, { properties: property, identity, variant })),
    );
  program
    .command('init')
    .description('write a short ehcache.xml, unless there is one')
    .argument('[file]', 'where to write it', parseFile, 'ehcache.xml')
    .action((file: string) => report(init(file)));
  program
    .command('inspect')
    .description('show the entries, bytes and damage of persistent caches')
    .argument('<dir>', "a disk store, or one cache's folder in it", parsePath)
    .action(async (directory: string) => report(await inspect(directory)));
  program
    .command('simulate')
    .description('replay a log of keys, and recommend a size and a policy')
    .argument('<keys>', 'a file with one key on each line, plain or gzip; - for standard input', parsePath)
    .option(
      '--sizes <list>',
      'numbers of entries, such as 500,2000 (default: up to ten, the last with room for every key)',
      parseSizes,
    )
    .option('--policies <list>', `some of ${POLICIES.join(',')} (default: all)`, parsePolicies)
    .option('--svg <file>', 'draw the hit ratios in this file', parseSvgFile)
    .action(async (keys: string, options: SimulateOptions) => report(await simulate(keys, options)));
  return program;
}

/** An unset shell variable must not come to mean the working directory. */
function parsePath(text: string): string {
  if (text === '') throw new InvalidArgumentError('A path cannot be empty.');
  return text;
}

function parseFile(text: string): string {
  if (text === '-') throw new InvalidArgumentError('Name a file: only the keys of simulate can be "-".');
  return parsePath(text);
}

function parseSvgFile(text: string): string {
  if (/\.(png|jpe?g|gif|webp|pdf)$/i.test(text)) throw new InvalidArgumentError('The drawing is SVG, so name it .svg.');
  return parseFile(text);
}

function parseProperty(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as name=value.');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

function parseSizes(list: string, earlier: number[] = []): number[] {
  const sizes = list.split(',').map((item) => {
    if (/^\s*[1-9]\d*\s*$/.test(item) && Number(item) <= MAX_ENTRIES) return Number(item);
    throw new InvalidArgumentError(`"${item}" is not a whole number from 1 to ${MAX_ENTRIES}. Commas separate sizes.`);
  });
  return [...new Set([...earlier, ...sizes])].sort((a, b) => a - b);
}

function parsePolicies(list: string, earlier: PolicyName[] = []): PolicyName[] {
  const policies = list.split(',').map((item) => {
    const policy = POLICIES.find((name) => name === item.trim().toUpperCase());
    if (policy !== undefined) return policy;
    throw new InvalidArgumentError(`"${item}" is not one of ${POLICIES.join(', ')}.${didYouMean(item, POLICIES)}`);
  });
  return [...new Set([...earlier, ...policies])];
}
