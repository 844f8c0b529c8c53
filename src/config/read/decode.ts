import { unreadable } from './tree';

export interface DecodedText {
  readonly text: string;
  /** The encoding used, if some bytes were not valid in it and became U+FFFD. That is harmless in a comment. */
  readonly misreadAs?: string;
}

/** Java's names for encodings that the web knows by others. */
const JAVA_NAMES: [RegExp, string][] = [
  [/^(?:iso)?[-_]?8859[-_](\d+)$/, 'iso-8859-$1'],
  [/^(?:cp|ms|windows-?)932$/, 'shift_jis'],
  [/^(?:cp|ms|windows-?)936$/, 'gbk'],
  [/^(?:cp|ms|windows-?)949$/, 'euc-kr'],
  [/^(?:cp|ms|windows-?)950$/, 'big5'],
  [/^latin[-_](\d)$/, 'latin$1'],
  [/^euc_(..)$/, 'euc-$1'],
];

/** Turns a file's bytes into text, by its byte-order mark, else the shape of its first bytes, else its declaration. */
export function decode(bytes: Buffer, file: string | undefined): DecodedText {
  const wide = wideEncodingOf(bytes);
  if (wide?.startsWith('utf-32')) return { text: decodeUtf32(bytes, wide === 'utf-32le') };
  if (wide !== undefined) return decodeAs(wide, bytes);

  const utf8 = decodeAs('utf-8', bytes);
  const declared = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']\s*([^"'\s]+)/i.exec(bytes.toString('latin1', 0, 1000))?.[1];
  // Pure ASCII reads the same in any of them, and bytes that are not wide cannot be the UTF-16 that they may claim.
  if (declared === undefined || /^(utf|ucs|unicode)/i.test(declared) || !/[^\0-\x7f]/.test(utf8.text)) return utf8;
  const encoding = encodingNamed(declared);
  if (encoding === undefined) {
    throw unreadable(file, 1, `the declared encoding "${declared}" is not supported. Save the file as UTF-8.`);
  }
  // Editors save UTF-8 under a Latin-1 declaration, and real Latin-1 text is next to never valid UTF-8.
  return encoding === 'windows-1252' && utf8.misreadAs === undefined ? utf8 : decodeAs(encoding, bytes);
}

function wideEncodingOf(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return 'utf-32le';
  if (/^0000(feff|00)/.test(start)) return 'utf-32be';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  return /^(feff|00)/.test(start) ? 'utf-16be' : undefined;
}

function encodingNamed(declared: string): string | undefined {
  const label = JAVA_NAMES.reduce((name, [java, web]) => name.replace(java, web), declared.toLowerCase());
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

function decodeAs(encoding: string, bytes: Buffer): DecodedText {
  // Streaming avoids a shortcut in some releases of Node, which reads windows-1252 as Latin-1.
  const run = (fatal: boolean): string => {
    const decoder = new TextDecoder(encoding, { fatal });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  };
  try {
    return { text: run(true) };
  } catch {
    return { text: run(false), misreadAs: encoding };
  }
}

function decodeUtf32(bytes: Buffer, isLittleEndian: boolean): string {
  // No character takes more bytes in UTF-16.
  const utf16 = Buffer.alloc(bytes.length);
  let length = 0;
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = isLittleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    length += utf16.write(String.fromCodePoint(code <= 0x10ffff ? code : 0xfffd), length, 'utf16le');
  }
  return utf16.toString('utf16le', 0, length);
}
