export type Style = Record<'strong' | 'faint' | 'good' | 'doubtful' | 'bad', (text: string) => string>;

/** Whether the stream is a terminal that understands control sequences. */
export function isCapableTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && process.env.TERM !== 'dumb';
}

/** Colours for a terminal, unless `NO_COLOR` is set. They only ever stress what the words say. */
export function styleFor(stream: NodeJS.WriteStream): Style {
  const hasColour = isCapableTerminal(stream) && !process.env.NO_COLOR;
  const paint = (code: number) => (text: string) => (hasColour ? `\x1b[${code}m${text}\x1b[0m` : text);
  return { strong: paint(1), faint: paint(2), good: paint(32), doubtful: paint(33), bad: paint(31) };
}
