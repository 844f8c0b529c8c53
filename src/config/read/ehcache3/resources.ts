// Ehcache 3's resources, as the attributes that size Ehcache 2's tiers.
import type { TreeAttribute, TreeNode } from '../tree';
import { attributeOf, type ElementReader, isNamed, setting } from './elements';

const BYTES = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40, pb: 2 ** 50 };
/** For a cache whose only tier is an extension's, such as a Terracotta server. */
const FALLBACK_ENTRIES = 10_000;

/** `node` is a cache's `<heap>` or `<resources>`, and `shared` gives the file's `<shared-resources>`. */
export function sizesOf(reader: ElementReader, node: TreeNode, shared: () => TreeNode | undefined): TreeAttribute[] {
  const written = isNamed(node, 'heap') ? [node] : reader.childrenOf(node);
  const tiers = written.flatMap((tier) => (/^shared/i.test(tier.name) ? poolFor(reader, tier, shared()) : tier));
  const attributes = tiers.flatMap((tier) => attributesOf(reader, tier));
  warnOfInversion(reader, node, attributes);
  if (tiers.some((tier) => isNamed(tier, 'heap'))) return attributes;
  // Every cache here has a heap.
  if (tiers.length > 0) return [...attributes, setting('maxEntriesLocalHeap', 1, node)];
  reader.addProblem(
    'warn',
    node,
    `<resources> has no tier that exists here, so the heap holds ${FALLBACK_ENTRIES} entries.`,
  );
  return [setting('maxEntriesLocalHeap', FALLBACK_ENTRIES, node)];
}

/** Ehcache 3 keeps every entry in the lowest tier, so each must be larger than the one above. Here they add up. */
function warnOfInversion(reader: ElementReader, node: TreeNode, attributes: TreeAttribute[]): void {
  const tiers = Object.entries({
    heap: 'maxBytesLocalHeap',
    offheap: 'maxBytesLocalOffHeap',
    disk: 'maxBytesLocalDisk',
  })
    .map(([tag, name]) => ({ tag, bytes: Number(attributes.findLast((each) => each.name === name)?.value) }))
    .filter(({ bytes }) => bytes > 1);
  tiers.slice(1).forEach(({ tag, bytes }, above) => {
    if (bytes > tiers[above].bytes) return;
    const problem = `<${tag}> is no larger than the <${tiers[above].tag}> above it`;
    reader.addProblem('warn', node, `${problem}. Ehcache refuses this. Here each tier has the size given.`);
  });
}

function poolFor(reader: ElementReader, tier: TreeNode, shared: TreeNode | undefined): TreeNode[] {
  const name = tier.name.slice('shared'.length).toLowerCase();
  const pool = reader.childrenOf(shared).find((each) => isNamed(each, name));
  if (pool === undefined) reader.addProblem('fault', tier, `<${tier.name}> needs a <${name}> in <shared-resources>.`);
  else
    reader.addProblem(
      'warn',
      shared!,
      '<shared-resources> is not shared: each cache that uses it gets its whole size.',
    );
  return pool === undefined ? [] : [{ ...pool, attributes: [...tier.attributes, ...pool.attributes] }];
}

function attributesOf(reader: ElementReader, tier: TreeNode): TreeAttribute[] {
  const isHeap = isNamed(tier, 'heap');
  const isInEntries = isHeap && (attributeOf(tier, 'unit') ?? 'entries').trim().toLowerCase() === 'entries';
  const amount = isInEntries ? reader.amountIn(tier, { entries: 1 }, 'entries') : reader.amountIn(tier, BYTES, 'b');
  // Here 0 would mean no limit.
  if (amount === 0) reader.addProblem('fault', tier, `<${tier.name}> must be more than 0.`);
  const size = amount || 1;
  if (isHeap) return [setting(isInEntries ? 'maxEntriesLocalHeap' : 'maxBytesLocalHeap', size, tier)];
  if (isNamed(tier, 'offheap')) return [setting('maxBytesLocalOffHeap', size, tier)];
  return [
    setting('maxBytesLocalDisk', size, tier),
    setting('diskPersistent', reader.flagOf(tier, 'persistent') ?? false, tier),
  ];
}
