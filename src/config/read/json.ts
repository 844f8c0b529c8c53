import { MAX_DEPTH, TOO_DEEP, type TreeNode, unreadable } from './tree';

/** Reads JSON of the schema's shape, alone or under a single `ehcache` key. Comments and trailing commas are allowed. */
export function readJson(text: string, file: string | undefined): TreeNode {
  const { visit, printParseErrorCode } = require('jsonc-parser') as typeof import('jsonc-parser');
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
    text,
    {
      onObjectBegin(_offset, _length, line) {
        const { node: parent, key } = open.at(-1)!;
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
