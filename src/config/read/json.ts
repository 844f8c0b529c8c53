import { replaceEach } from '../text';
import { lineCounter, MAX_DEPTH, SizeBudget, TOO_DEEP, type TreeNode, unreadable } from './tree';

/** The parser takes some 80 bytes of heap for each. */
const MAX_ESCAPES = 1_000_000;

/** Reads JSON of the schema's shape, alone or under a single `ehcache` key. Comments and trailing commas are allowed. */
export function readJson(text: string, file: string | undefined): TreeNode {
  const { visit, printParseErrorCode } = require('jsonc-parser') as typeof import('jsonc-parser');
  const budget = new SizeBudget(file);
  const top: TreeNode = { name: '', attributes: [], children: [] };
  /** The open objects and arrays, each with the name that its next item goes under. */
  const open = [{ node: top, key: 'ehcache' }];
  const current = (line: number): (typeof open)[number] => {
    if (open.length === 1) throw unreadable(file, line + 1, 'the JSON must be an object.');
    return open.at(-1)!;
  };
  const enter = (node: TreeNode, key: string, line: number): void => {
    if (open.push({ node, key }) > MAX_DEPTH + 1) throw unreadable(file, line + 1, TOO_DEEP);
  };
  const leave = (): void => void open.pop();

  visit(
    withoutPadding(text, file),
    {
      onObjectBegin(_offset, _length, line) {
        budget.addElement(line + 1);
        const { node: parent, key } = open.at(-1)!;
        budget.addText(line + 1, key);
        const node = { name: key, line: line + 1, attributes: [], children: [] };
        parent.children.push(node);
        enter(node, '', line);
      },
      onArrayBegin: (_offset, _length, line) => enter(current(line).node, current(line).key, line),
      onObjectEnd: leave,
      onArrayEnd: leave,
      onObjectProperty: (name) => void (open.at(-1)!.key = name),
      onLiteralValue(value: unknown, _offset, _length, line) {
        const { node, key: name } = current(line);
        budget.addAttribute(line + 1);
        budget.addText(line + 1, name);
        if (value !== null && name !== '$schema' && !/^xmlns$|^(xmlns|xsi):/.test(name)) {
          node.attributes.push({ name, value, line: line + 1 });
        }
      },
      onError(code, _offset, _length, line) {
        const cause = printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&');
        throw unreadable(file, line + 1, `the JSON is not well-formed: ${cause.toLowerCase()}.`);
      },
    },
    { allowTrailingComma: true },
  );

  const [root] = top.children;
  const isWrapped = root.attributes.length === 0 && root.children.length === 1 && root.children[0].name === 'ehcache';
  return isWrapped ? root.children[0] : root;
}

/** Shortens the runs of blanks between tokens, since the parser would take over 30 bytes of heap for each blank. */
function withoutPadding(text: string, file: string | undefined): string {
  let escapes = 0;
  let isInString = false;
  let commentEnd = 0;
  return replaceEach(text, /\\.|"|\/(?=[/*])|[ \t]{2,}/g, ({ 0: mark, index }) => {
    if (index < commentEnd) return mark;
    if (mark[0] === '\\' && ++escapes > MAX_ESCAPES) {
      throw unreadable(file, lineCounter(text)(index), `the JSON has more than the limit of ${MAX_ESCAPES} escapes.`);
    }
    if (mark === '"') isInString = !isInString;
    if (isInString) return mark;
    if (mark === '/') {
      const closer = text[index + 1] === '/' ? '\n' : '*/';
      const end = text.indexOf(closer, index + 2);
      commentEnd = end === -1 ? Infinity : end + closer.length;
    }
    return mark.trim() || ' ';
  });
}
