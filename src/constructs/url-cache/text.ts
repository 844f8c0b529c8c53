import { parametersIn } from '../../core/http-fields';
import type { Page } from './page';

const BYTE_ORDER_MARKS = Object.entries({
  'utf-8': [0xef, 0xbb, 0xbf],
  'utf-16be': [0xfe, 0xff],
  'utf-16le': [0xff, 0xfe],
});

/** As in the Encoding standard, a byte-order mark wins over the charset that was named. The default is UTF-8. */
export function textOf({ body, contentType }: Page, onUnknown: (charset: string) => void): string {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, at) => body[at] === byte))?.[0];
  const charset = marked ?? (parametersIn(contentType, ';').get('charset') || 'utf-8');
  let decoder = new TextDecoder();
  try {
    decoder = new TextDecoder(charset);
  } catch {
    onUnknown(charset);
  }
  if (decoder.encoding !== 'windows-1252') return decoder.decode(body);
  // Some versions of Node read windows-1252 as Latin-1, except in a stream.
  return decoder.decode(body, { stream: true }) + decoder.decode();
}
