// For text that may be megabytes long.

const PIECES_PER_CHUNK = 4096;
const LONGEST_SHOWN = 2000;

/**
 * `text.replace(pattern, …)`, for a global pattern that never matches nothing. V8 would first collect every match, at some
 * hundred bytes each.
 */
export function replaceEach(text: string, pattern: RegExp, replacement: (match: RegExpExecArray) => string): string {
  const chunks: string[] = [];
  const pieces: string[] = [];
  let end = 0;
  for (;;) {
    // Set each time, since a replacement may use the same pattern.
    pattern.lastIndex = end;
    const match = pattern.exec(text);
    if (match === null) return end === 0 ? text : [...chunks, ...pieces, text.slice(end)].join('');
    pieces.push(text.slice(end, match.index), replacement(match));
    end = match.index + match[0].length;
    if (pieces.length >= PIECES_PER_CHUNK) chunks.push(pieces.splice(0).join(''));
  }
}

/** Leaves out the middle of what is too long for a message. */
export function abridged(text: string): string {
  if (text.length <= LONGEST_SHOWN) return text;
  return `${text.slice(0, LONGEST_SHOWN / 2)}…${text.slice(-LONGEST_SHOWN / 2)}`;
}
