/** A hint is worth some milliseconds, however many and long the candidates are. */
const MAX_LETTERS_COMPARED = 5_000_000;

/** The candidate that `word` is most likely a slip for, if any is near enough. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = word.toLowerCase().slice(0, 200);
  let best: string | undefined;
  let bestScore = Math.max(2, typed.length * 0.45) + 0.01;
  let compared = 0;
  for (const candidate of candidates) {
    if ((compared += (typed.length + 1) * candidate.length) > MAX_LETTERS_COMPARED) break;
    const score = distance(typed, candidate, bestScore);
    if (score < bestScore) [best, bestScore] = [candidate, score];
  }
  return best;
}

/** ` Did you mean "x"?`, or nothing when no candidate is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const guess = nearest(word, candidates);
  return guess === undefined ? '' : ` Did you mean "${guess}"?`;
}

/** Edit distance, except that a beginning (`timeToLive`) or the initials (`ttl`) count as close. Exact below `enough`. */
function distance(typed: string, candidate: string, enough: number): number {
  const full = candidate.toLowerCase();
  const initials = candidate.replace(/(?!^)[^A-Z]/g, '').toLowerCase();
  const abbreviates = typed.length >= 3 && (full.startsWith(typed) || initials.startsWith(typed));
  const edits = Math.abs(typed.length - full.length) >= enough ? enough : editDistance(typed, full);
  return Math.min(edits, abbreviates ? 1.5 : Infinity);
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + (a[i] === b[j] ? 0 : 1)));
    }
    above = row;
  }
  return above[b.length];
}
