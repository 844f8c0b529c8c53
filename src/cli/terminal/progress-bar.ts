import { isCapableTerminal } from './style';

const BAR_WIDTH = 24;
const REDRAW_MILLIS = 100;
const CLEAR_LINE = '\r\x1b[K';

/** One line on standard error, if that is a terminal. It needs no timer, so it also moves during synchronous work. */
export class ProgressBar {
  readonly #isShown = isCapableTerminal(process.stderr);
  #drawnAt = -Infinity;

  /** Without a `fraction`, as for a pipe, the label stands alone. */
  show(label: string, fraction?: number): void {
    if (!this.#isShown || performance.now() - this.#drawnAt < REDRAW_MILLIS) return;
    this.#drawnAt = performance.now();
    const line = fraction === undefined ? label : `${barFor(Math.min(fraction, 1))} ${label}`;
    // A line that wraps could not be cleared.
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }

  clear(): void {
    if (this.#isShown) process.stderr.write(CLEAR_LINE);
  }
}

function barFor(fraction: number): string {
  const bar = '#'.repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
  return `[${bar}] ${String(Math.floor(fraction * 100)).padStart(3)}%`;
}
