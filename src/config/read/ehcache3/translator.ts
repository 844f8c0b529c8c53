// Rewrites the tree of an Ehcache 3 file as that of an Ehcache 2 file, with its lines, so that it meets the same checks.
import { didYouMean } from '../../../core/spelling';
import type { Report } from '../../report';
import type { Properties } from '../../tokens';
import { SizeBudget, type TreeAttribute, type TreeNode } from '../tree';
import { attributeOf, ElementReader, isNamed, MILLIS, setting } from './elements';
import { evictionAdvisorOf, loaderWriterOf } from './plug-ins';
import { sizesOf } from './resources';

export interface Translation {
  readonly root: TreeNode;
  /** From `<jsr107:cache>`: what `addCache` copies for one name, in place of the default. */
  readonly defaultsByName: TreeNode[];
}

const EVENTS = ['CREATED', 'UPDATED', 'REMOVED', 'EXPIRED', 'EVICTED'];
/** Each is a search through all the templates. */
const MAX_TEMPLATE_HINTS = 20;

export class Ehcache3Translator {
  readonly #reader: ElementReader;
  /** Reports faults as warnings. */
  readonly #lenientReader: ElementReader;
  readonly #parts: TreeNode[];
  /** The `<jsr107:defaults>`. */
  readonly #defaults: TreeNode[];
  readonly #statisticsByDefault: boolean | undefined;
  readonly #sharedResources: TreeNode | undefined;
  readonly #hasDirectory: boolean;
  readonly #templates = new Map<string, TreeNode>();
  /** For what is read again for each cache, and what is made of that. */
  readonly #budget: SizeBudget;
  #hintsLeft = MAX_TEMPLATE_HINTS;

  constructor(
    private readonly config: TreeNode,
    file: string | undefined,
    properties: Properties,
    tokenBudget: SizeBudget,
    report: Report,
  ) {
    this.#reader = new ElementReader(config, file, properties, tokenBudget, report);
    this.#lenientReader = new ElementReader(config, file, properties, tokenBudget, report.lenient());
    this.#budget = new SizeBudget(file, 'with its templates filled in, ');
    this.#parts = this.#reader.childrenOf(config);
    this.#defaults = this.#all('service').flatMap((service) => this.#reader.childrenOf(service));
    this.#statisticsByDefault = this.#reader.flagOf(this.#defaults.at(-1), 'enable-statistics');
    this.#hasDirectory = this.#all('persistence').length > 0;
    this.#sharedResources = this.#all('shared-resources').at(-1);
  }

  translate(): Translation {
    const reader = this.#reader;
    if (this.#parts.length === 0) reader.addProblem('warn', this.config, 'this Ehcache 3 file declares nothing.');
    for (const template of this.#all('cache-template')) {
      const name = attributeOf(template, 'name') ?? '';
      if (this.#templates.has(name))
        reader.addProblem('fault', template, `duplicate name: there are two templates "${name}".`);
      this.#templates.set(name, template);
    }
    const children = this.#all('persistence').map((node): TreeNode => {
      const attributes = [setting('path', attributeOf(node, 'directory') ?? '', node)];
      return { name: 'diskStore', line: node.line, attributes, children: [] };
    });
    const defaultsByName: TreeNode[] = [];
    for (const defaults of this.#defaults) {
      const template = attributeOf(defaults, 'default-template');
      if (template !== undefined || reader.flagOf(defaults, 'enable-statistics')) {
        children.push(this.#cache('defaultCache', undefined, defaults, template));
      }
      for (const each of reader.childrenOf(defaults)) {
        defaultsByName.push(this.#cache('cache', attributeOf(each, 'name'), each, attributeOf(each, 'template')));
      }
    }
    for (const cache of this.#all('cache')) {
      const alias = attributeOf(cache, 'alias');
      if (alias === undefined) reader.addProblem('fault', cache, '<cache> needs an alias.');
      else children.push(this.#cache('cache', alias, cache, attributeOf(cache, 'uses-template'), true));
    }
    return { root: { name: 'ehcache', line: this.config.line, attributes: [], children }, defaultsByName };
  }

  #all(name: string): TreeNode[] {
    return this.#parts.filter((part) => isNamed(part, name));
  }

  /** Each element of a cache takes the place of its template's, except that listeners add up. */
  #cache(
    element: string,
    name: string | undefined,
    node: TreeNode,
    templateName: string | undefined,
    isDeclared = false,
  ): TreeNode {
    const reader = this.#reader;
    const template = templateName === undefined ? undefined : this.#templates.get(templateName);
    if (templateName !== undefined && template === undefined) {
      const hint = this.#hintsLeft-- > 0 ? didYouMean(templateName, this.#templates.keys()) : '';
      reader.addProblem('fault', node, `there is no <cache-template> named "${templateName}".${hint}`);
    }
    if (template !== undefined) this.#countRereading(template, node.line);
    const layers = [template, isDeclared ? node : undefined].map((each) => reader.childrenOf(each));
    for (const layer of layers) reader.warnOfRepeats(layer);
    const parts = layers.flat();
    const last = (...names: string[]): TreeNode | undefined => parts.findLast((part) => isNamed(part, ...names));
    const resources = last('heap', 'resources');
    if (resources === undefined && isDeclared)
      reader.addProblem('fault', node, `no size is given for "${name}": add <heap> or <resources>.`);
    const [rule, second] = reader.childrenOf(last('expiry'));
    if (second !== undefined)
      reader.addProblem('fault', second, '<expiry> takes only one of <ttl>, <tti>, <none> and <class>.');
    const isPolicy = rule !== undefined && isNamed(rule, 'class');
    const statistics = reader.flagOf(last('mbeans'), 'enable-statistics') ?? this.#statisticsByDefault;
    const attributes = [
      ...(name === undefined ? [] : [setting('name', name, node)]),
      ...(isPolicy ? [] : [this.#lifetime(rule, node)]),
      // What JCache creates has no limit, unless its template has one.
      ...(resources
        ? sizesOf(reader, resources, () => this.#readSharedResources(node))
        : [setting('maxEntriesLocalHeap', 0, node)]),
      ...this.#copying(last('value-type')),
      ...(statistics === undefined ? [] : [setting('statistics', statistics, node)]),
    ];
    const listeners = parts.filter((part) => isNamed(part, 'listeners')).flatMap((part) => reader.childrenOf(part));
    const children = listeners.map((each) => this.#listener(each));
    if (isPolicy) children.push(this.#factory('expiryPolicyFactory', rule, rule));
    const [loaderWriter, advisor] = [last('loader-writer'), last('eviction-advisor')];
    if (loaderWriter !== undefined) children.push(...loaderWriterOf(this.#lenientReader, loaderWriter));
    if (advisor !== undefined) children.push(...evictionAdvisorOf(this.#lenientReader, advisor));
    if (!this.#hasDirectory && attributes.some(({ name }) => name === 'maxBytesLocalDisk')) {
      const message = '<disk> uses the default directory, since there is no <persistence directory="…"/>';
      reader.addProblem('warn', resources!, `${message}. Ehcache refuses this.`);
    }
    for (const made of [node, ...children]) this.#budget.addElement(made.line);
    for (const made of attributes) this.#budget.addAttribute(made.line);
    return { name: element, line: node.line, attributes, children };
  }

  #readSharedResources(cache: TreeNode): TreeNode | undefined {
    if (this.#sharedResources !== undefined) this.#countRereading(this.#sharedResources, cache.line);
    return this.#sharedResources;
  }

  /** Counts an element's names and text, as if the cache on that line had a copy of it. */
  #countRereading({ name, text = '', attributes, children }: TreeNode, line: number | undefined): void {
    this.#budget.addText(line, `<${name}>${text}`);
    for (const each of attributes) this.#budget.addText(line, `${each.name}=${String(each.value)}`);
    for (const child of children) this.#countRereading(child, line);
  }

  #lifetime(rule: TreeNode | undefined, cache: TreeNode): TreeAttribute {
    if (rule === undefined || isNamed(rule, 'none')) return setting('eternal', true, cache);
    // Here 0 would mean no limit, and there it means at once.
    const seconds = Math.max(this.#reader.amountIn(rule, MILLIS, 'seconds'), 1e-3) / 1000;
    return setting(isNamed(rule, 'ttl') ? 'timeToLiveSeconds' : 'timeToIdleSeconds', seconds, rule);
  }

  #copying(type: TreeNode | undefined): TreeAttribute[] {
    const copier = attributeOf(type, 'copier');
    if (copier === undefined) return [];
    const copies = !copier.endsWith('IdentityCopier');
    if (copies && !copier.endsWith('SerializingCopier'))
      this.#reader.addProblem('warn', type!, `the copier ${copier} is replaced by a deep copy.`);
    return ['copyOnRead', 'copyOnWrite'].map((name) => setting(name, copies, type!));
  }

  #listener(node: TreeNode): TreeNode {
    const parts = this.#reader.childrenOf(node);
    const events = parts
      .filter((part) => isNamed(part, 'events-to-fire-on'))
      .map((part) => {
        const event = part.text?.toUpperCase() ?? '';
        if (!EVENTS.includes(event))
          this.#reader.addProblem('fault', part, `"${event}" is not one of ${EVENTS.join(', ')}.`);
        return event;
      });
    const className = parts.find((part) => isNamed(part, 'class'));
    const factory = this.#factory('cacheEventListenerFactory', node, className);
    if (events.length > 0) factory.attributes.push(setting('properties', `eventsToFireOn=${events.join(' ')}`, node));
    return factory;
  }

  #factory(name: string, node: TreeNode, className: TreeNode | undefined): TreeNode {
    if (!className?.text)
      this.#reader.addProblem(
        'fault',
        node,
        `<${node === className ? 'expiry' : node.name}> needs a <class> with a name in it.`,
      );
    return {
      name,
      line: node.line,
      attributes: [setting('class', className?.text ?? '', className ?? node)],
      children: [],
    };
  }
}
