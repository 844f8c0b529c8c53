import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { messageOf } from '../../core/errors';
import { attributeValue, expandEntities } from './entities';
import { lineFinder, MAX_DEPTH, TOO_DEEP, type TreeNode, unreadable } from './tree';

/** fast-xml-parser's ordered form: `{ tag: children, ':@': attributes }`, with its offset under a symbol. */
type Parsed = Record<string | symbol, unknown>;

const ATTRIBUTE_MARK = '@';
const METADATA = XMLParser.getMetaDataSymbol() as unknown as symbol;

/** Reads XML whose line ends are all `\n`. Names lose their namespace prefixes. */
export function readXml(document: string, file: string | undefined): TreeNode {
  const text = expandEntities(document, file);
  const lineAt = lineFinder(text);
  checkNesting(text, (offset, message) => unreadable(file, lineAt(offset), message));
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw unreadable(file, verdict.err.line, `the XML is not well-formed: ${verdict.err.msg}`);

  const toNodes = (siblings: Parsed[]): TreeNode[] =>
    siblings.flatMap((parsed) => {
      const tag = Object.keys(parsed).find((key) => key !== ':@')!;
      if (tag === '#text') return [];
      const { startIndex } = parsed[METADATA] as { startIndex: number };
      const offsets = attributeOffsets(text, startIndex);
      const attributes = Object.entries((parsed[':@'] ?? {}) as Record<string, string>)
        .map(([marked, raw]) => {
          const name = marked.slice(ATTRIBUTE_MARK.length);
          return { name, value: attributeValue(raw), line: lineAt(offsets.get(name) ?? startIndex) };
        })
        .filter(({ name }) => name !== 'xmlns' && !name.includes(':'));
      const name = tag.slice(tag.indexOf(':') + 1);
      const content = parsed[tag] as Parsed[];
      const inside = attributeValue(content.map((part) => (part['#text'] as string | undefined) ?? '').join('')).trim();
      const prefix = tag.slice(0, -name.length);
      return { name, line: lineAt(startIndex), attributes, children: toNodes(content), text: inside, prefix };
    });

  const [root, second] = toNodes(parse(text, file));
  if (second !== undefined) throw unreadable(file, second.line, `<${second.name}> stands outside the root element.`);
  return root;
}

function parse(text: string, file: string | undefined): Parsed[] {
  const parser = new XMLParser({
    preserveOrder: true,
    captureMetaData: true,
    ignoreAttributes: false,
    attributeNamePrefix: ATTRIBUTE_MARK,
    parseTagValue: false,
    trimValues: false,
    processEntities: false,
    maxNestedTags: MAX_DEPTH + 1,
  });
  try {
    return parser.parse(text) as Parsed[];
  } catch (error) {
    throw unreadable(file, undefined, `the XML cannot be read: ${messageOf(error)}`);
  }
}

/** Refuses deep nesting before the parser meets it, and an unclosed element, which the validator gives no line for. */
function checkNesting(text: string, fault: (offset: number, message: string) => Error): void {
  const open: { tag: string; offset: number }[] = [];
  for (const match of text.matchAll(/<(\/?[^\s<>/"']*)|"[^"<]*"|'[^'<]*'|\/>/g)) {
    const tag = match[1] as string | undefined;
    if (match[0] === '/>') open.pop();
    else if (tag?.startsWith('!')) throw fault(match.index, `the XML is not well-formed: "<${tag}" cannot stand here.`);
    else if (tag?.startsWith('/')) {
      if (open.pop()?.tag !== tag.slice(1)) return;
    } else if (tag && open.push({ tag, offset: match.index }) > MAX_DEPTH) throw fault(match.index, TOO_DEEP);
  }
  const unclosed = open.pop();
  if (unclosed !== undefined)
    throw fault(unclosed.offset, `the XML is not well-formed: <${unclosed.tag}> is never closed.`);
}

/** Where each attribute of the start tag at `start` begins. The parser tells only where the tag does. */
function attributeOffsets(text: string, start: number): Map<string, number> {
  const offsets = new Map<string, number>();
  const attribute = /(?:<[^\s>]+)?(?=\s)(\s+)([^\s=>]+)\s*=\s*(?:"[^"]*"|'[^']*')/dy;
  attribute.lastIndex = start;
  for (let match = attribute.exec(text); match !== null; match = attribute.exec(text)) {
    offsets.set(match[2], match.indices![2]![0]);
  }
  return offsets;
}
