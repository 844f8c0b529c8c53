// Made-up traces whose traffic changes its kind, for a cache of 1,000 entries. Each case has `keys`, and perhaps some to replay `before`.
let state = 1;
const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
const below = (limit) => Math.floor(random() * limit);
/** Zipf's law: the nth key is asked for about 1/n as often as the first. */
const skewed = (count) => Math.floor(count ** random());
const trace = (keyAt) => Array.from({ length: 100_000 }, (_, at) => keyAt(at));
const cross = (some, others, make) => some.flatMap((one) => others.map((other) => make(one, other)));

/** 20,000 reads of keys that are each read so many times within `span` reads, and never again. */
function shortLived(uses, span) {
  const reads = Array.from({ length: 20_000 }, (_, at) => {
    const first = at - (at % uses);
    return { key: `short ${first}`, at: first + (at === first ? 0 : random() * span) };
  });
  return reads.sort((a, b) => a.at - b.at).map(({ key }) => key);
}

export function changingTraffic() {
  const after = (before) =>
    cross([2, 4, 8], [200, 1200, 4000], (uses, span) => ({ before, keys: shortLived(uses, span) }));
  return {
    'the working set is replaced': cross([300, 600, 900, 1500], [2000, 5000, 20_000], (size, period) => ({
      keys: trace((at) => Math.floor(at / period) * 10_000 + below(size)),
    })),
    'popularity drifts': cross(
      [3, 10, 50],
      [() => below(800), () => below(600) + below(600), () => skewed(20_000)],
      (pace, age) => ({
        keys: trace((at) => Math.floor(at / pace) - age()),
      }),
    ),
    'short-lived keys follow a long loop': after(trace((at) => at % 1500)),
    'short-lived keys follow steady skew': after(trace(() => skewed(20_000))),
  };
}
