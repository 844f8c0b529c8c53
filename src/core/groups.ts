const GROUP_SIZE = 1000;

/** So many actions at a time, so that none spends its timeout standing in line. */
export async function inGroups<T, R>(items: readonly T[], action: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let at = 0; at < items.length; at += GROUP_SIZE) {
    results.push(...(await Promise.all(items.slice(at, at + GROUP_SIZE).map(action))));
  }
  return results;
}
