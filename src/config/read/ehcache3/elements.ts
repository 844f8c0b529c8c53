// What the elements of an Ehcache 3 file may hold, and the reading of them that reports all else.
import { didYouMean } from '../../../core/spelling';
import { origins } from '../../origin';
import type { Report } from '../../report';
import { type Properties, substitute } from '../../tokens';
import type { SizeBudget, TreeAttribute, TreeNode } from '../tree';

interface Shape {
  readonly attributes?: string[];
  readonly children?: string[];
  /** Children that tune Java's threads and types, and mean nothing here. */
  readonly inert?: string[];
}

export const MILLIS = {
  nanos: 1e-6,
  micros: 1e-3,
  millis: 1,
  seconds: 1000,
  minutes: 60_000,
  hours: 3_600_000,
  days: 86_400_000,
};

/** Whoever reads one of these checks its attributes, since a fault in them is only a warning. */
const PLUG_INS = ['loader-writer', 'eviction-advisor'];
const CACHE = {
  children: ['value-type', 'expiry', 'heap', 'resources', 'listeners', 'mbeans', ...PLUG_INS],
  inert: ['key-type', 'disk-store-settings'],
};
const MBEANS = ['enable-management', 'enable-statistics'];
const TIERS = ['heap', 'offheap', 'disk'];

/** By name in lower case. An element without `children` may hold text. */
const SHAPES: Record<string, Shape | undefined> = {
  config: {
    children: ['cache', 'cache-template', 'persistence', 'service', 'shared-resources'],
    inert: ['default-serializers', 'thread-pools', 'event-dispatch', 'write-behind', 'disk-store'],
  },
  cache: { ...CACHE, attributes: ['alias', 'uses-template'] },
  'cache-template': { ...CACHE, attributes: ['name'] },
  persistence: { attributes: ['directory'], children: [] },
  service: { children: ['defaults'] },
  defaults: { attributes: ['default-template', 'jsr-107-compliant-atomics', ...MBEANS], children: ['cache'] },
  'defaults cache': { attributes: ['name', 'template'], children: [] },
  mbeans: { attributes: MBEANS, children: [] },
  'value-type': { attributes: ['copier', 'serializer'] },
  expiry: { children: ['ttl', 'tti', 'none', 'class'] },
  ttl: { attributes: ['unit'] },
  tti: { attributes: ['unit'] },
  resources: { children: [...TIERS, ...TIERS.map((tier) => `shared${tier}`)] },
  'shared-resources': { children: TIERS },
  heap: { attributes: ['unit'] },
  offheap: { attributes: ['unit'] },
  disk: { attributes: ['unit', 'persistent'] },
  shareddisk: { attributes: ['persistent'] },
  'loader-writer': { children: ['class', 'write-behind'] },
  'write-behind': { attributes: ['concurrency', 'size', 'thread-pool'], children: ['batching', 'non-batching'] },
  batching: { attributes: ['batch-size', 'coalesce'], children: ['max-write-delay'] },
  'max-write-delay': { attributes: ['unit'] },
  listeners: { attributes: ['dispatcher-thread-pool', 'dispatcher-concurrency'], children: ['listener'] },
  listener: { children: ['class', 'events-to-fire-on'], inert: ['event-firing-mode', 'event-ordering-mode'] },
};
const UNSUPPORTED = ['default-copiers', 'heap-store', 'heap-store-settings', 'resilience'];

export const attributeOf = (node: TreeNode | undefined, name: string): string | undefined =>
  node?.attributes.find((each) => each.name.toLowerCase() === name)?.value as string | undefined;
export const isNamed = (node: TreeNode, ...names: string[]): boolean => names.includes(node.name.toLowerCase());
export const setting = (name: string, value: unknown, { line }: TreeNode): TreeAttribute => ({ name, value, line });

const shapeOf = (node: TreeNode, parent?: TreeNode): Shape =>
  SHAPES[`${parent && isNamed(parent, 'defaults') ? 'defaults ' : ''}${node.name.toLowerCase()}`] ?? {};

export class ElementReader {
  /** A template is read for each cache that uses it, but reported on once. */
  readonly #reported = new Set<string>();

  constructor(
    private readonly config: TreeNode,
    private readonly file: string | undefined,
    private readonly properties: Properties,
    private readonly tokenBudget: SizeBudget,
    private readonly report: Report,
  ) {}

  /** Those that mean something here. An element of another namespace is some extension's, and is only warned of. */
  childrenOf(node: TreeNode | undefined): TreeNode[] {
    if (node === undefined) return [];
    const { children: known = [], inert = [] } = shapeOf(node);
    return node.children.flatMap((child) => {
      if (isNamed(child, ...inert)) return [];
      if (isNamed(child, ...known) && isNamed(child, ...PLUG_INS)) return child;
      if (isNamed(child, ...known)) return this.#checked(child, shapeOf(child, node));
      if (isNamed(child, ...UNSUPPORTED) || child.prefix !== this.config.prefix) {
        this.addProblem('warn', child, `<${child.name}> is not supported, and has no effect.`);
      } else {
        const hint = didYouMean(child.name, [...known, ...inert]);
        this.addProblem('fault', child, `<${node.name}> has no element <${child.name}>.${hint}`);
      }
      return [];
    });
  }

  /** The element's whole number, times its unit. */
  amountIn(node: TreeNode, units: Record<string, number>, defaultUnit: string): number {
    const unit = (attributeOf(node, 'unit') ?? defaultUnit).trim().toLowerCase();
    const text = this.#filledIn(node.text ?? '', node);
    const names = Object.keys(units);
    if (names.includes(unit) && /^\+?\d+$/.test(text)) return Number(text) * units[unit];
    const problem = !names.includes(unit)
      ? `the unit "${unit}" is not one of ${names.join(', ')}.${didYouMean(unit, names)}`
      : text.includes('${')
        ? `<${node.name}> uses ${text}, which is not set.`
        : `<${node.name}> must be a whole number, not "${text}".`;
    this.addProblem('fault', node, problem);
    return 1;
  }

  /** An attribute that is a whole number, 1 or more. */
  countOf(node: TreeNode, name: string): number | undefined {
    const written = attributeOf(node, name);
    if (written === undefined) return undefined;
    const text = this.#filledIn(written, node);
    if (/^\+?\d{1,15}$/.test(text) && Number(text) > 0) return Number(text);
    this.addProblem('fault', node, `${name} must be a whole number, 1 or more, not "${text}".`);
    return undefined;
  }

  checkAttributes(node: TreeNode): void {
    this.#checked(node, shapeOf(node));
  }

  /** Ehcache takes each of these elements once, where the last one counts here. */
  warnOfRepeats(nodes: readonly TreeNode[]): void {
    const seen = new Set<string>();
    for (const node of nodes) {
      const kind = isNamed(node, 'resources') ? 'heap' : node.name.toLowerCase();
      if (seen.has(kind) && kind !== 'listeners') {
        this.addProblem('warn', node, `<${node.name}> takes the place of an earlier element. Ehcache refuses this.`);
      }
      seen.add(kind);
    }
  }

  /** XML Schema's booleans include 1 and 0. */
  flagOf(node: TreeNode | undefined, name: string): boolean | undefined {
    const written = attributeOf(node, name);
    if (written === undefined) return undefined;
    const text = this.#filledIn(written, node!);
    if (!/^(true|false|1|0)$/i.test(text))
      this.addProblem('fault', node!, `${name} must be true or false, not "${text}".`);
    return /^(true|1)$/i.test(text);
  }

  addProblem(kind: 'fault' | 'warn', node: TreeNode, message: string): void {
    const topic = `${node.line} ${message}`;
    if (this.#reported.has(topic)) return;
    this.#reported.add(topic);
    const place = {};
    origins.set(place, { file: this.file, line: node.line, lines: new Map() });
    this.report[kind](place, undefined, message);
  }

  #filledIn(text: string, { line }: TreeNode): string {
    return substitute(text, this.properties, (_, value) => this.tokenBudget.addText(line, value ?? '')).trim();
  }

  #checked(node: TreeNode, { attributes = [], children }: Shape): TreeNode {
    for (const { name } of node.attributes.filter((each) => !attributes.includes(each.name.toLowerCase()))) {
      this.addProblem('fault', node, `<${node.name}> has no attribute "${name}".${didYouMean(name, attributes)}`);
    }
    if (children !== undefined && node.text) {
      const remedy = children.length === 0 ? '' : ` It takes ${children.map((name) => `<${name}>`).join(', ')}.`;
      this.addProblem('fault', node, `<${node.name}> cannot hold the text "${node.text.slice(0, 40)}".${remedy}`);
    }
    return node;
  }
}
