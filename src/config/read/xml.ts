// Reads XML in one pass, by slices of the text. fast-xml-parser, which builds text a character at a time, takes over 30
// bytes of heap for each, and so cannot read a file of the size that is allowed.
import { attributeValue, expandEntities } from './entities';
import { lineCounter, MAX_DEPTH, SizeBudget, TOO_DEEP, type TreeAttribute, type TreeNode, unreadable } from './tree';

/** https://www.w3.org/TR/xml/#NT-Name */
const NAME_START =
  ':A-Z_a-z\\xc0-\\xd6\\xd8-\\xf6\\xf8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c-\\u200d\\u2070-\\u218f' +
  '\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufffd';
const NAME = new RegExp(`^[${NAME_START}][\\u0300-\\u036f${NAME_START}.\\d\\xb7\\u203f\\u2040-]*$`);
const WORD = /[^\s<>/="']*/y;
const SPACE = /\s*/y;
/** A second `=` says nothing else, and is let pass. */
const SPACE_IN_TAG = /[\s=]*/y;
const BARE_AMPERSAND = /&(?!#\d*;|#x[\da-fA-F]*;|\w{1,20};)/;

interface OpenElement {
  /** With its prefix. */
  readonly tag: string;
  readonly line: number;
  readonly attributes: TreeAttribute[];
  readonly children: TreeNode[];
  text: string;
}

/** Reads XML whose line ends are all `\n`. Names lose their namespace prefixes. */
export function readXml(document: string, file: string | undefined): TreeNode {
  return new XmlReader(expandEntities(document, file), file).read();
}

/** For text that has only tags and character data left in it. */
class XmlReader {
  readonly #open: OpenElement[] = [];
  readonly #lineAt: (offset: number) => number;
  readonly #budget: SizeBudget;
  #root: TreeNode | undefined;
  /** Whether the root had an end tag. Text after an empty root cannot have been meant for it, and is let pass. */
  #hasEnded = false;
  #at = 0;

  constructor(
    private readonly text: string,
    private readonly file: string | undefined,
  ) {
    this.#lineAt = lineCounter(text);
    this.#budget = new SizeBudget(file);
  }

  read(): TreeNode {
    for (this.#readText(); this.#skip('<'); this.#readText()) {
      if (this.#skip('/')) this.#readEndTag();
      else this.#readStartTag();
    }
    const unclosed = this.#open.at(-1);
    if (unclosed !== undefined) throw this.#malformed(`<${unclosed.tag}> is never closed.`, unclosed.line);
    if (this.#root === undefined) throw this.#malformed('it has no element.', 1);
    return this.#root;
  }

  #readText(): void {
    const next = this.text.indexOf('<', this.#at);
    const text = this.text.slice(this.#at, next === -1 ? undefined : next);
    const parent = this.#open.at(-1);
    const isLetPass = parent === undefined && this.#root !== undefined && !this.#hasEnded;
    const faultAt = isLetPass ? -1 : text.search(parent === undefined ? /\S/ : BARE_AMPERSAND);
    this.#at += faultAt === -1 ? text.length : faultAt;
    if (faultAt !== -1) {
      const outside = `the text ${this.#excerpt()} stands outside the root element.`;
      throw this.#malformed(parent === undefined ? outside : 'a plain "&" must be written as &amp;.');
    }
    if (parent !== undefined) parent.text += text;
  }

  #readStartTag(): void {
    const line = this.#lineAt(this.#at);
    const tag = this.#take(WORD);
    if (!NAME.test(tag)) throw this.#malformed(`"<${tag}" cannot stand here. Write a plain "<" as &lt;.`);
    if (this.#root !== undefined) throw unreadable(this.file, line, `<${tag}> stands outside the root element.`);
    if (this.#open.length === MAX_DEPTH) throw unreadable(this.file, line, TOO_DEEP);
    this.#budget.addElement(line);
    this.#open.push({ tag, line, attributes: this.#readAttributes(tag, line), children: [], text: '' });
    if (this.#skip('/>')) this.#close();
    else this.#skip('>');
  }

  /** Stops at the `>` or `/>`. Those of other namespaces are left out. */
  #readAttributes(tag: string, tagLine: number): TreeAttribute[] {
    const attributes: TreeAttribute[] = [];
    const names = new Set<string>();
    for (;;) {
      const isSetApart = this.#take(SPACE_IN_TAG) !== '';
      if (this.#isAt('>') || this.#isAt('/>')) return attributes;
      if (this.#isAt('<') || this.#at === this.text.length) throw this.#malformed(`<${tag} lacks its ">".`, tagLine);
      const line = this.#lineAt(this.#at);
      const name = this.#take(WORD);
      if (!NAME.test(name)) {
        this.#at -= name.length;
        throw this.#malformed(`${this.#excerpt()} cannot stand in <${tag}>. Is a quote missing, or one too many?`);
      }
      if (!isSetApart) throw this.#malformed(`there is no space before the attribute "${name}". Is a quote missing?`);
      if (names.has(name)) throw this.#malformed(`the attribute "${name}" is repeated.`);
      names.add(name);
      this.#budget.addAttribute(line);
      const raw = this.#readValue(name, line);
      if (name !== 'xmlns' && !name.includes(':')) attributes.push({ name, value: attributeValue(raw), line });
    }
  }

  #readValue(name: string, line: number): string {
    this.#take(SPACE);
    const hasEquals = this.#skip('=');
    this.#take(SPACE);
    const quote = this.text[this.#at];
    if (!hasEquals || (quote !== '"' && quote !== "'")) {
      throw this.#malformed(`the attribute "${name}" needs a value in straight quotes: ${name}="…".`, line);
    }
    const start = this.#at + 1;
    const end = this.text.indexOf(quote, start);
    if (end === -1) throw this.#malformed(`the value of "${name}" lacks its closing quote.`, line);
    this.#at = end + 1;
    return this.text.slice(start, end);
  }

  #readEndTag(): void {
    const line = this.#lineAt(this.#at);
    this.#take(SPACE);
    const tag = this.#take(WORD);
    const open = this.#open.at(-1);
    if (open === undefined) throw this.#malformed(`</${tag}> closes nothing.`);
    if (open.tag !== tag) throw this.#malformed(`</${tag}> cannot close the <${open.tag}> of line ${open.line}.`);
    this.#take(SPACE);
    if (!this.#skip('>')) throw this.#malformed(`</${tag} lacks its ">".`, line);
    this.#close();
    this.#hasEnded = this.#root !== undefined;
  }

  #close(): void {
    const { tag, line, attributes, children, text } = this.#open.pop()!;
    const prefix = tag.slice(0, tag.indexOf(':') + 1);
    const name = tag.slice(prefix.length);
    // The copy has none of the spare room of an array that has grown.
    const node = { name, line, attributes: attributes.slice(), children, text: attributeValue(text).trim(), prefix };
    const parent = this.#open.at(-1);
    if (parent === undefined) this.#root = node;
    else parent.children.push(node);
  }

  #isAt(mark: string): boolean {
    return this.text.startsWith(mark, this.#at);
  }

  #skip(mark: string): boolean {
    const isThere = this.#isAt(mark);
    if (isThere) this.#at += mark.length;
    return isThere;
  }

  /** For a sticky pattern that also matches nothing. */
  #take(pattern: RegExp): string {
    const start = (pattern.lastIndex = this.#at);
    pattern.test(this.text);
    this.#at = pattern.lastIndex;
    return this.text.slice(start, this.#at);
  }

  #excerpt(): string {
    return JSON.stringify(this.text.slice(this.#at, this.#at + 20).split('\n')[0]);
  }

  #malformed(cause: string, line = this.#lineAt(this.#at)): Error {
    return unreadable(this.file, line, `the XML is not well-formed: ${cause}`);
  }
}
