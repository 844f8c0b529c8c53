// Entries that are stored before an upgrade and looked for after it: `item 0`, `item 1` and so on.

/** Each item's number, divided by the length of this list, leaves its kind. */
export const KINDS = [
  {},
  { tags: ['sale'] },
  { tags: ['sale', 'with space, {brace} and é'], timeToLiveSeconds: 600 },
  { eternal: true },
  { tags: ['dated'], expiresAt: Date.now() + 1_800_000 },
];

export function storeStock(member, count) {
  return member.run(
    async ({ cache }, count, kinds) => {
      for (let first = 0; first < count; first += 2000) {
        const numbers = Array.from({ length: Math.min(2000, count - first) }, (_, n) => first + n);
        for (const [kind, options] of kinds.entries()) {
          const entries = numbers.filter((n) => n % kinds.length === kind).map((n) => [`item ${n}`, { n }]);
          await cache.putAll(entries, options);
        }
      }
    },
    count,
    KINDS,
  );
}

/** For each item, all that a reader can learn of it as one line, or null if it is absent. */
export function readStock(member, count) {
  return member.run(async ({ cache }, count) => {
    const describe = (element) =>
      element &&
      JSON.stringify([element.value, element.getTags(), element.getCreationTime(), element.getExpirationTime()]);
    const lines = [];
    while (lines.length < count) {
      const keys = Array.from({ length: Math.min(1000, count - lines.length) }, (_, n) => `item ${lines.length + n}`);
      const elements = await cache.getAll(keys);
      lines.push(...keys.map((key) => describe(elements.get(key))));
    }
    return lines;
  }, count);
}

/** The first few items that differ, which is easier to read than two long lists. */
export function differences(found, expected) {
  return expected.flatMap((line, n) => (line === found[n] ? [] : `item ${n} is ${found[n]}, not ${line}`)).slice(0, 5);
}
