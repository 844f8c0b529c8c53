import { schema } from './generated/schema';

/** An attribute or a child element, as `ehcache.xsd.json` describes it. */
export interface Member {
  readonly name: string;
  readonly kind: 'string' | 'boolean' | 'integer' | 'number' | 'size' | 'sizeOrShare' | 'element';
  /** What a child element holds. Undefined for foreign content, which is not read. */
  readonly element: ElementType | undefined;
  readonly repeats: boolean;
  readonly choices: readonly string[] | undefined;
  readonly fallback: unknown;
  /** Whether it may change while the cache runs. */
  readonly isLive: boolean;
  /** Whether it is only accepted, and has no effect. */
  readonly isInert: boolean;
  /** The name that this one is an older spelling of, or else its own. */
  readonly setting: string;
}

const LONGEST_NAME = 100;

export class ElementType {
  readonly members: readonly Member[];
  readonly #byLowerCaseName: Map<string, Member>;
  readonly #spellings = new Map<string, string[]>();

  constructor(definition: Definition) {
    this.members = Object.entries(definition.properties ?? {}).map(([name, property]) => memberFrom(name, property));
    this.#byLowerCaseName = new Map(this.members.map((member) => [member.name.toLowerCase(), member]));
    for (const { setting, name } of this.members)
      this.#spellings.set(setting, [...(this.#spellings.get(setting) ?? []), name]);
  }

  /** Finds a member by its name in any letter case. As in Ehcache, an element's may have hyphens: `<non-stop>`. */
  member(name: string): Member | undefined {
    const exact = this.#byLowerCaseName.get(name.toLowerCase());
    if (exact !== undefined || name.length > LONGEST_NAME) return exact;
    const joined = this.#byLowerCaseName.get(name.toLowerCase().replaceAll('-', ''));
    return joined?.kind === 'element' ? joined : undefined;
  }

  /** Every spelling of the setting that `member` sets. */
  spellingsOf(member: Member): readonly string[] {
    return this.#spellings.get(member.setting)!;
  }
}

interface Definition {
  type?: string;
  enum?: string[];
  default?: unknown;
  $comment?: string;
  items?: { $ref: string };
  allOf?: { $ref: string }[];
  properties?: Record<string, Definition>;
}

const root = schema as Definition & { definitions: Record<string, Definition> };
const types = new Map<string, ElementType>();

function elementType(name: string): ElementType {
  const type = types.get(name) ?? new ElementType(root.definitions[name]);
  types.set(name, type);
  return type;
}

function memberFrom(name: string, property: Definition): Member {
  const target = (property.items ?? property.allOf?.[0])?.$ref.split('/').pop();
  const element = target !== undefined && root.definitions[target].properties ? elementType(target) : undefined;
  return {
    name,
    kind: (element || property.type === 'object' ? 'element' : (target ?? property.type)) as Member['kind'],
    element,
    repeats: property.type === 'array',
    choices: property.enum,
    fallback: property.default,
    isLive: property.$comment === 'live',
    isInert: property.$comment === 'inert',
    setting: property.$comment?.match(/^alias:(.*)/)?.[1] ?? name,
  };
}

export const MANAGER = new ElementType(root);
export const CACHE = elementType('cache');
