// Rewrites the tree of an Ehcache 3 file as that of an Ehcache 2 file, with its lines, so that it meets the same checks.
import { didYouMean } from '../../core/spelling';
import { origins } from '../origin';
import type { Report } from '../report';
import { type Properties, substitute } from '../tokens';
import type { TreeAttribute, TreeNode } from './tree';

export interface Translation {
  readonly root: TreeNode;
  /** From `<jsr107:cache>`: what `addCache` copies for one name, in place of the default. */
  readonly defaultsByName: TreeNode[];
}

/** The elements that each may hold. Those after the empty name tune Java's threads and types, and mean nothing here. */
const CHILDREN: Record<string, string[]> = {
  config: [
    'cache',
    'cache-template',
    'persistence',
    'service',
    '',
    'default-serializers',
    'thread-pools',
    'event-dispatch',
    'write-behind',
    'disk-store',
  ],
  cache: ['value-type', 'expiry', 'heap', 'resources', 'listeners', '', 'key-type', 'disk-store-settings', 'mbeans'],
  service: ['defaults'],
  expiry: ['ttl', 'tti', 'none', 'class'],
  resources: ['heap', 'offheap', 'disk'],
  listeners: ['listener'],
  listener: ['class', 'events-to-fire-on', '', 'event-firing-mode', 'event-ordering-mode'],
};
const UNSUPPORTED = [
  'default-copiers',
  'heap-store',
  'heap-store-settings',
  'eviction-advisor',
  'loader-writer',
  'resilience',
];
const ATTRIBUTES = ['alias', 'uses-template', 'name', 'unit', 'persistent', 'directory', 'copier', 'serializer'];

const MILLIS = {
  nanos: 1e-6,
  micros: 1e-3,
  millis: 1,
  seconds: 1000,
  minutes: 60_000,
  hours: 3_600_000,
  days: 86_400_000,
};
const BYTES = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40, pb: 2 ** 50 };
const EVENTS = ['CREATED', 'UPDATED', 'REMOVED', 'EXPIRED', 'EVICTED'];

const attributeOf = (node: TreeNode | undefined, name: string): string | undefined =>
  node?.attributes.find((each) => each.name.toLowerCase() === name)?.value as string | undefined;
const isNamed = (node: TreeNode, ...names: string[]): boolean => names.includes(node.name.toLowerCase());
const setting = (name: string, value: unknown, { line }: TreeNode): TreeAttribute => ({ name, value, line });

export class Ehcache3Translator {
  readonly #templates = new Map<string, TreeNode>();
  /** A template is read for each cache that uses it, but reported on once. */
  readonly #reported = new Set<string>();

  constructor(
    private readonly config: TreeNode,
    private readonly file: string | undefined,
    private readonly properties: Properties,
    private readonly report: Report,
  ) {}

  translate(): Translation {
    const parts = this.#childrenOf(this.config, 'config');
    if (parts.length === 0) this.#tell('warn', this.config, 'this Ehcache 3 file declares nothing.');
    for (const template of parts.filter((part) => isNamed(part, 'cache-template'))) {
      const name = attributeOf(template, 'name') ?? '';
      if (this.#templates.has(name))
        this.#tell('fault', template, `duplicate name: there are two templates "${name}".`);
      this.#templates.set(name, template);
    }
    const children: TreeNode[] = [];
    const defaultsByName: TreeNode[] = [];
    for (const part of parts) {
      if (isNamed(part, 'persistence')) {
        const attributes = [setting('path', attributeOf(part, 'directory') ?? '', part)];
        children.push({ name: 'diskStore', line: part.line, attributes, children: [] });
      } else if (isNamed(part, 'cache')) {
        const alias = attributeOf(part, 'alias');
        if (alias === undefined) this.#tell('fault', part, '<cache> needs an alias.');
        else children.push(this.#cache('cache', alias, part, attributeOf(part, 'uses-template'), true));
      } else if (isNamed(part, 'service')) {
        for (const defaults of this.#childrenOf(part, 'service')) {
          const template = attributeOf(defaults, 'default-template');
          if (template !== undefined) children.push(this.#cache('defaultCache', undefined, defaults, template));
          for (const each of defaults.children) {
            defaultsByName.push(this.#cache('cache', attributeOf(each, 'name'), each, attributeOf(each, 'template')));
          }
        }
      }
    }
    return { root: { name: 'ehcache', line: this.config.line, attributes: [], children }, defaultsByName };
  }

  /** Each element of a cache takes the place of its template's, except that listeners add up. */
  #cache(
    element: string,
    name: string | undefined,
    node: TreeNode,
    templateName: string | undefined,
    hasOwn = false,
  ): TreeNode {
    const template = templateName === undefined ? undefined : this.#templates.get(templateName);
    if (templateName !== undefined && template === undefined) {
      const hint = didYouMean(templateName, [...this.#templates.keys()]);
      this.#tell('fault', node, `there is no <cache-template> named "${templateName}".${hint}`);
    }
    const parts = [template, hasOwn ? node : undefined].flatMap((each) =>
      each ? this.#childrenOf(each, 'cache') : [],
    );
    const last = (...names: string[]): TreeNode | undefined => parts.findLast((part) => isNamed(part, ...names));
    const rule = this.#expiryRule(last('expiry'));
    const isPolicy = rule !== undefined && isNamed(rule, 'class');
    const attributes = [
      ...(name === undefined ? [] : [setting('name', name, node)]),
      ...(isPolicy ? [] : [this.#lifetime(rule, node)]),
      ...this.#resources(last('heap', 'resources')),
      ...this.#copying(last('value-type')),
    ];
    const listeners = parts
      .filter((part) => isNamed(part, 'listeners'))
      .flatMap((part) => this.#childrenOf(part, 'listeners'));
    const children = listeners.map((each) => this.#listener(each));
    if (isPolicy) children.push(this.#factory('expiryPolicyFactory', rule, rule));
    return { name: element, line: node.line, attributes, children };
  }

  #expiryRule(expiry: TreeNode | undefined): TreeNode | undefined {
    const [rule, second] = expiry === undefined ? [] : this.#childrenOf(expiry, 'expiry');
    if (second !== undefined)
      this.#tell('fault', second, '<expiry> takes only one of <ttl>, <tti>, <none> and <class>.');
    return rule;
  }

  #lifetime(rule: TreeNode | undefined, cache: TreeNode): TreeAttribute {
    if (rule === undefined || isNamed(rule, 'none')) return setting('eternal', true, cache);
    // Here 0 would mean no limit, and there it means at once.
    const seconds = Math.max(this.#amount(rule, MILLIS, 'seconds'), 1e-3) / 1000;
    return setting(isNamed(rule, 'ttl') ? 'timeToLiveSeconds' : 'timeToIdleSeconds', seconds, rule);
  }

  #resources(node: TreeNode | undefined): TreeAttribute[] {
    if (node === undefined) return [];
    const tiers = isNamed(node, 'heap') ? [this.#checked(node)] : this.#childrenOf(node, 'resources');
    const attributes = tiers.flatMap((tier) => {
      if (isNamed(tier, 'heap') && (attributeOf(tier, 'unit') ?? 'entries').trim().toLowerCase() === 'entries') {
        return setting('maxEntriesLocalHeap', this.#size(tier, { entries: 1 }, 'entries'), tier);
      }
      const bytes = this.#size(tier, BYTES, 'mb');
      if (!isNamed(tier, 'disk'))
        return setting(isNamed(tier, 'heap') ? 'maxBytesLocalHeap' : 'maxBytesLocalOffHeap', bytes, tier);
      return [
        setting('maxBytesLocalDisk', bytes, tier),
        setting('diskPersistent', attributeOf(tier, 'persistent') ?? false, tier),
      ];
    });
    // Every cache here has a heap.
    return tiers.some((tier) => isNamed(tier, 'heap'))
      ? attributes
      : [...attributes, setting('maxEntriesLocalHeap', 1, node)];
  }

  #copying(type: TreeNode | undefined): TreeAttribute[] {
    const copier = attributeOf(type, 'copier');
    if (copier === undefined || copier.endsWith('IdentityCopier')) return [];
    if (!copier.endsWith('SerializingCopier'))
      this.#tell('warn', type!, `the copier ${copier} is replaced by a deep copy.`);
    return ['copyOnRead', 'copyOnWrite'].map((name) => setting(name, true, type!));
  }

  #listener(node: TreeNode): TreeNode {
    const parts = this.#childrenOf(node, 'listener');
    const events = parts
      .filter((part) => isNamed(part, 'events-to-fire-on'))
      .map((part) => {
        const event = part.text?.toUpperCase() ?? '';
        if (!EVENTS.includes(event)) this.#tell('fault', part, `"${event}" is not one of ${EVENTS.join(', ')}.`);
        return event;
      });
    const className = parts.find((part) => isNamed(part, 'class'));
    const factory = this.#factory('cacheEventListenerFactory', node, className);
    if (events.length > 0) factory.attributes.push(setting('properties', `eventsToFireOn=${events.join(' ')}`, node));
    return factory;
  }

  #factory(name: string, node: TreeNode, className: TreeNode | undefined): TreeNode {
    if (!className?.text)
      this.#tell('fault', node, `<${node === className ? 'expiry' : node.name}> needs a <class> with a name in it.`);
    return {
      name,
      line: node.line,
      attributes: [setting('class', className?.text ?? '', className ?? node)],
      children: [],
    };
  }

  /** Here 0 would mean no limit. */
  #size(node: TreeNode, units: Record<string, number>, defaultUnit: string): number {
    const size = this.#amount(node, units, defaultUnit);
    if (size === 0) this.#tell('fault', node, `<${node.name}> must be more than 0.`);
    return size || 1;
  }

  #amount(node: TreeNode, units: Record<string, number>, defaultUnit: string): number {
    const unit = (attributeOf(node, 'unit') ?? defaultUnit).trim().toLowerCase();
    const text = substitute(node.text ?? '', this.properties, () => {}).trim();
    const names = Object.keys(units);
    if (!names.includes(unit)) {
      this.#tell('fault', node, `the unit "${unit}" is not one of ${names.join(', ')}.${didYouMean(unit, names)}`);
    } else if (/^\+?\d+$/.test(text)) return Number(text) * units[unit];
    else
      this.#tell(
        'fault',
        node,
        `<${node.name}> ${text.includes('${') ? `uses ${text}, which is not set` : `must be a whole number, not "${text}"`}.`,
      );
    return 1;
  }

  /** Those that mean something here. An element of another namespace is some extension's, and is only warned of. */
  #childrenOf(node: TreeNode, kind: string): TreeNode[] {
    const known = CHILDREN[kind];
    const inert = known.includes('') ? known.slice(known.indexOf('')) : [];
    if (kind === 'cache') this.#checked(node);
    return node.children.flatMap((child) => {
      if (isNamed(child, ...inert)) return [];
      if (isNamed(child, ...known)) return isNamed(child, 'defaults', 'listeners') ? child : this.#checked(child);
      if (isNamed(child, ...UNSUPPORTED) || child.prefix !== this.config.prefix) {
        this.#tell('warn', child, `<${child.name}> is not supported, and has no effect.`);
      } else
        this.#tell(
          'fault',
          child,
          `<${node.name}> has no element <${child.name}>.${didYouMean(child.name, known.filter(Boolean))}`,
        );
      return [];
    });
  }

  #checked(node: TreeNode): TreeNode {
    for (const { name } of node.attributes.filter((each) => !ATTRIBUTES.includes(each.name.toLowerCase()))) {
      this.#tell('fault', node, `<${node.name}> has no attribute "${name}".${didYouMean(name, ATTRIBUTES)}`);
    }
    return node;
  }

  #tell(kind: 'fault' | 'warn', node: TreeNode, message: string): void {
    const topic = `${node.line} ${message}`;
    if (this.#reported.has(topic)) return;
    this.#reported.add(topic);
    origins.set(node, { file: this.file, line: node.line, lines: new Map() });
    this.report[kind](node, undefined, message);
  }
}
