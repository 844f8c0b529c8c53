// Finds the texts in src/. A text is the list of its fixed parts: `Fetching ${url} failed` is ['Fetching ', ' failed'].
//
// Messages reach a logger or an error through too many helpers to be followed there. So every text that reads as words
// counts as a message, unless the test exempts it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const WORD = /(?<![^\s"'(<])[A-Za-z][A-Za-z'-]*(?![^\s"'.,:;?()>])/g;

/** These take the name of some work, and log that it failed. */
const LOGS_FAILURE = /\.(error|guard|attempt|reportLoadFailure)$/;

/** Each text below `folder`, as `{ parts, file, line, callee, isFirstArgument, isType, isMessage }`. */
export function textsIn(folder) {
  return readdirSync(folder, { recursive: true })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts') && !file.includes('/generated/'))
    .sort()
    .flatMap((file) => textsOf(file, readFileSync(join(folder, file), 'utf8')));
}

export function textsOf(file, code) {
  const source = ts.createSourceFile(file, code, ts.ScriptTarget.Latest, true);
  const found = new Map();
  const inlined = new Set();

  function partsOf(node) {
    if (ts.isStringLiteralLike(node)) return [node.text];
    if (ts.isTemplateExpression(node)) {
      const rest = node.templateSpans.flatMap(({ expression, literal }) => [partsWithin(expression), [literal.text]]);
      return rest.reduce(concatenate, [node.head.text]);
    }
    return concatenate(partsWithin(node.left), partsWithin(node.right));
  }

  /** A constant that holds text is filled in, so that a cause and its remedy make one message. */
  function partsWithin(expression) {
    const node = ts.isIdentifier(expression) ? constantFor(expression) : expression;
    if (node === undefined || !isText(node)) return ['', ''];
    inlined.add(node);
    return partsOf(node);
  }

  (function visit(node) {
    if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return;
    if (isText(node)) found.set(node, partsOf(node));
    ts.forEachChild(node, visit);
  })(source);

  return [...found].map(([node, written]) => {
    const { parent } = node;
    const isArgument = parent.arguments?.includes(node) ?? false;
    const callee = isArgument ? parent.expression.getText() : '';
    const isFirstArgument = isArgument && parent.arguments[0] === node;
    const parts = isFirstArgument && LOGS_FAILURE.test(callee) ? concatenate(written, [' failed: ', '']) : written;
    const isType = ts.isLiteralTypeNode(parent);
    const line = source.getLineAndCharacterOfPosition(node.getStart()).line + 1;
    return {
      parts,
      file,
      line,
      callee,
      isFirstArgument,
      isType,
      isMessage: !isType && !inlined.has(node) && isProse(parts),
    };
  });
}

/** Two words, or a longer one beside a part that varies. */
function isProse(parts) {
  const words = parts.join('…').match(WORD) ?? [];
  return parts.join('').includes(' ') && (words.length > 1 || (parts.length > 1 && words[0]?.length > 3));
}

function isText(node) {
  if (ts.isStringLiteralLike(node) || ts.isTemplateExpression(node)) return true;
  const isSum = ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken;
  return isSum && (isText(node.left) || isText(node.right));
}

function concatenate(left, right) {
  return [...left.slice(0, -1), left.at(-1) + right[0], ...right.slice(1)];
}

/** The value of the `const` in this file that a name refers to. */
function constantFor(identifier) {
  const declares = ({ name }) => name.text === identifier.text;
  for (let scope = identifier.parent; scope !== undefined; scope = scope.parent) {
    if (scope.parameters?.some(declares)) return undefined;
    for (const { declarationList: list } of scope.statements ?? []) {
      const declaration = list?.declarations.find(declares);
      if (declaration !== undefined) return list.flags & ts.NodeFlags.Const ? declaration.initializer : undefined;
    }
  }
  return undefined;
}

/** As the docs quote it. A hint that may follow the last sentence is left off. */
export function quoteOf({ parts }) {
  return parts
    .join('…')
    .replace(/…+/g, '…')
    .trim()
    .replace(/(?<=[.?])\n?…$/, '');
}

/** Whether a quote has all the fixed parts of a text, in order. */
export function covers(quote, { parts }) {
  let at = 0;
  for (const part of parts) {
    const words = part.trim();
    at = quote.indexOf(words, at);
    if (at === -1) return false;
    at += words.length;
  }
  return true;
}

/** Whether a quote is one whole text, in which each part that varies is `…`, left out, or itself such a text. */
export function isMadeOf(quote, texts) {
  const present = texts.filter((text) => covers(quote, text) && text.parts.join('') !== '');
  if (present.some((text) => text.isMessage && quoteOf(text) === quote)) return true;
  const shapes = new Map(present.map(({ parts }) => [JSON.stringify(parts), parts]));

  // For each position, where something that starts there and can fill a gap may end.
  const ends = [];
  const after = (positions, part) => positions.filter((at) => quote.startsWith(part, at)).map((at) => at + part.length);
  const pastGap = (positions) => [...new Set(positions.flatMap((at) => [...ends[at]]))];
  for (let start = quote.length; start >= 0; start--) {
    const found = (ends[start] = new Set([start, ...after([start], '…')]));
    // A text may begin with a gap, so each find can lead to another.
    for (let size = 0; size < found.size;) {
      size = found.size;
      for (const [first, ...rest] of shapes.values()) {
        const reached = rest.reduce((positions, part) => after(pastGap(positions), part), after([start], first));
        for (const end of reached) found.add(end);
      }
    }
  }
  return ends[0].has(quote.length);
}
