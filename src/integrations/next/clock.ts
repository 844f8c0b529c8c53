/** Epoch milliseconds, with fractions, by the clock that Next.js stamps its entries with and measures their age by. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}
