// Keeps docs/troubleshooting/ and the messages in src/ in step. On those pages a quote is a list item that is one piece of code.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { covers, isMadeOf, quoteOf, textsIn, textsOf } from './messages.mjs';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const PAGES = 'docs/troubleshooting';

const inFile = (name) => (text) => text.file === name;
const beginningWith =
  (...starts) =>
  (text) =>
    starts.some((start) => quoteOf(text).startsWith(start));
const firstArgumentOf = (callee) => (text) => text.isFirstArgument && callee.test(text.callee);

/** Texts that read as words, and are no warning or error. Each rule must still apply to something. */
const EXEMPT = {
  'a member of a union type': ({ parts }, labels) => parts.length === 1 && labels.has(parts[0]),
  'the name of a shared thing, or the topic of a warning': firstArgumentOf(
    /^(shared|sharedSymbol|Symbol(\.for)?)$|\.warnOnce$/,
  ),
  'the name of an argument, for a check whose message is quoted': firstArgumentOf(
    /^(check[A-Z]\w*|listOf|factoryFrom)$/,
  ),
  'a line that is logged at info': firstArgumentOf(/\.info$/),
  'Lua for Redis': ({ file }) => /^cluster\/.*(\/lua\/|scripts?\.ts$)/.test(file),
  "the command's help": ({ file, callee }) => file === 'cli/program.ts' && !callee.endsWith('Error'),
  'a label on the management page': ({ file, callee }) => file.startsWith('management/page/') && callee !== 'Error',
  'the descriptions of metrics': inFile('management/metrics/catalog.ts'),
  'the content security policy': inFile('management/http/replies.ts'),
  'the drawing of hit ratios': inFile('cli/simulate/chart.ts'),
  'the table of settings': inFile('cli/check/settings.ts'),
  "the command's progress and results": beginningWith(
    'is valid',
    'no damage found',
    'Wrote …',
    'Drew …',
    'reading: …',
    'replaying: …',
    'distinct key',
    '… of …. With no limit',
    'Recommended: …',
  ),
  'XML that is written or read': beginningWith(
    '<?xml',
    '<!-- Given',
    '<cache name="myCache"',
    '<ehcache name="ehcache-ts-',
    'defaults cache',
  ),
  'the Cache-Status header': beginningWith('ehcache; …', '…, ehcache; …'),
  "the program of the liveness check's worker": beginningWith('const { addresses, answers }'),
  "Node's words, which are looked for": beginningWith(
    'illegal operation on',
    'Maximum call stack size exceeded',
    'require is not defined',
  ),
  'a name that stands in a message': beginningWith('a log of keys', 'an anonymous function'),
};

function quotesIn(page) {
  const lines = readFileSync(join(ROOT, page), 'utf8').split('\n');
  return lines.flatMap((line, index) => {
    const quote = /^- `([^`]+)`$/.exec(line)?.[1];
    return quote === undefined ? [] : [{ quote, place: `${page}:${index + 1}` }];
  });
}

function assertNone(problems, advice) {
  if (problems.length > 0) assert.fail([advice, '', ...problems, ''].join('\n'));
}

describe('the troubleshooting pages', () => {
  const pages = readdirSync(join(ROOT, PAGES));
  const quotes = pages.flatMap((page) => quotesIn(`${PAGES}/${page}`));
  let texts, messages, labels;

  before(() => {
    texts = textsIn(join(ROOT, 'src'));
    messages = texts.filter(({ isMessage }) => isMessage);
    labels = new Set(texts.filter(({ isType }) => isType).map(quoteOf));
  });

  it('quote every message of the source', () => {
    const isExempt = (text) => Object.values(EXEMPT).some((applies) => applies(text, labels));
    const missing = messages.filter((text) => !isExempt(text) && !quotes.some(({ quote }) => covers(quote, text)));
    assertNone(
      missing.map((text) => `src/${text.file}:${text.line}\n- \`${quoteOf(text)}\``),
      `Add each of these to a page in ${PAGES}/, with its cause and remedy. If it is no message, add it to EXEMPT in this test.`,
    );
  });

  it('quote only what the source says', () => {
    assertNone(
      quotes.filter(({ quote }) => !isMadeOf(quote, texts)).map(({ quote, place }) => `${place}\n- \`${quote}\``),
      'No message in src/ has these words. Quote the whole message, with … for what varies, or remove the line.',
    );
  });

  it('are each linked from the way in', () => {
    const wayIn = readFileSync(join(ROOT, `${PAGES}.md`), 'utf8');
    assertNone(
      pages.filter((page) => !wayIn.includes(`(troubleshooting/${page})`)),
      `Link these from ${PAGES}.md.`,
    );
  });

  it('have no exemption that is out of date', () => {
    assertNone(
      Object.keys(EXEMPT).filter((name) => !messages.some((text) => EXEMPT[name](text, labels))),
      'Remove these from EXEMPT.',
    );
  });
});

describe('the search for messages', () => {
  const texts = textsOf(
    'sample.ts',
    [
      "const remedy = 'Free some room';",
      'log.warn(`The disk ${isFull ? "is full" : "is gone"}. ` + `${remedy}.`);',
      'log.guard(`Clearing ${path}`, clear);',
      "emit('close');",
    ].join('\n'),
  );
  const messages = texts.filter(({ isMessage }) => isMessage);

  it('joins a message with its constants, and finds the words that vary', () => {
    assert.deepEqual(messages.map(quoteOf), [
      'The disk …. Free some room.',
      'is full',
      'is gone',
      'Clearing … failed: …',
    ]);
  });

  it('takes a quote with … or with words of the source in a gap', () => {
    assert.ok(isMadeOf('The disk …. Free some room.', texts));
    assert.ok(isMadeOf('The disk is full. Free some room.', texts));
  });

  it('refuses a quote with other words, or with fewer', () => {
    assert.ok(!isMadeOf('The disk is slow. Free some room.', texts));
    assert.ok(!isMadeOf('The disk …. Free some space.', texts));
    assert.ok(!isMadeOf('The disk ….', texts));
    assert.ok(!covers('The disk ….', messages[0]));
  });
});
