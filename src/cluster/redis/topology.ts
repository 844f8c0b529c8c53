import { type Address, type Deployment, printAddress } from './client';
import { Informant } from './informant';

/** Where the slots are, as somebody has said. */
export interface SlotMap {
  /** Undefined if no server has the slot. */
  primaryOf(slot: number): Address | undefined;
  /** All that a client may be connected to. */
  readonly servers: readonly Address[];
}

/** Finds the servers of a Cluster, or the primary behind Sentinels. */
export interface Topology {
  /** How often it is asked while all is well. */
  readonly beatsBetweenLooks: number;
  /** `isInDoubt` says that the last answer seems wrong. */
  look(isInDoubt: boolean): Promise<SlotMap>;
  close(): void;
}

/** Asks a server that is connected already, a different one each time. Undefined if there is none. */
export type AskAnyServer = (args: string[]) => { address: Address; reply: Promise<unknown> } | undefined;

type NodeReply = [host: Buffer | null, port: number];
type SlotsReply = [first: number, last: number, ...nodes: NodeReply[]][];

const SLOTS_COMMAND = ['CLUSTER', 'SLOTS'];

export class ClusterTopology implements Topology {
  readonly beatsBetweenLooks = 2;
  #known: readonly Address[] = [];
  readonly #informants = new Set<Informant>();

  constructor(
    private readonly deployment: Deployment,
    private readonly askAnyServer: AskAnyServer,
  ) {}

  async look(): Promise<SlotMap> {
    const asked = this.askAnyServer(SLOTS_COMMAND);
    const map = asked === undefined ? await this.#askAll() : slotMapIn(await asked.reply, asked.address.host);
    if (map.servers.length > 0) this.#known = map.servers;
    return map;
  }

  close(): void {
    for (const informant of this.#informants) informant.close();
  }

  /** All at once, so that one that is frozen holds nothing up. */
  async #askAll(): Promise<SlotMap> {
    const { seeds, serverAt } = this.deployment;
    const answers = [...seeds, ...this.#known.map(serverAt)].map(async (factory) => {
      const informant = new Informant(factory);
      this.#informants.add(informant);
      try {
        const map = slotMapIn(await informant.ask(SLOTS_COMMAND), factory.host);
        if (map.servers.length === 0) throw new Error('no node of the Cluster has any slots');
        return map;
      } finally {
        this.#informants.delete(informant);
        informant.close();
      }
    });
    return Promise.any(answers).catch(({ errors }: AggregateError) => {
      throw errors.find(this.deployment.isReply) ?? errors[0];
    });
  }
}

/** A node with no host in the reply is on that of the one that was asked. */
function slotMapIn(reply: unknown, askedHost: string): SlotMap {
  const addressOf = ([host, port]: NodeReply): Address => ({ host: host?.toString() || askedHost, port });
  const ranges = (reply as SlotsReply).map(([first, last, ...nodes]) => ({ first, last, nodes: nodes.map(addressOf) }));
  const servers = new Map(ranges.flatMap(({ nodes }) => nodes.map((address) => [printAddress(address), address])));
  return {
    primaryOf: (slot) => ranges.find(({ first, last }) => first <= slot && slot <= last)?.nodes[0],
    servers: [...servers.values()],
  };
}

/** Keeps to one Sentinel for as long as its answers seem right, since others may hear of a fail-over later. */
export class SentinelTopology implements Topology {
  readonly beatsBetweenLooks = 1;
  /** The one in use is first. */
  readonly #informants: Informant[];
  readonly #discovered = new Set<string>();
  #askedForOthers: Informant | undefined;
  #isClosed = false;

  constructor(private readonly deployment: Deployment) {
    this.#informants = deployment.seeds.map((factory) => new Informant(factory));
  }

  async look(isInDoubt: boolean): Promise<SlotMap> {
    if (isInDoubt) this.#turnToNext();
    for (let left = this.#informants.length; ; this.#turnToNext()) {
      try {
        return await this.#ask(this.#informants[0]);
      } catch (error) {
        if (--left <= 0 || this.#isClosed) throw error;
      }
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const informant of this.#informants) informant.close();
  }

  async #ask(informant: Informant): Promise<SlotMap> {
    const { primaryName } = this.deployment.sentinels!;
    const reply = (await informant.ask(['SENTINEL', 'GET-MASTER-ADDR-BY-NAME', primaryName])) as Buffer[] | null;
    if (reply === null) throw new Error(`Sentinel knows no primary named "${primaryName}"`);
    if (this.#askedForOthers !== informant) this.#discoverOthers((this.#askedForOthers = informant));
    const primary = { host: String(reply[0]), port: Number(String(reply[1])) };
    return { primaryOf: () => primary, servers: [primary] };
  }

  #discoverOthers(informant: Informant): void {
    const { primaryName, at } = this.deployment.sentinels!;
    const add = (fields: Buffer[]): void => {
      const words = fields.map(String);
      const address = { host: words[words.indexOf('ip') + 1], port: Number(words[words.indexOf('port') + 1]) };
      if (this.#discovered.has(printAddress(address))) return;
      this.#discovered.add(printAddress(address));
      this.#informants.push(new Informant(at(address)));
    };
    informant.ask(['SENTINEL', 'SENTINELS', primaryName]).then(
      (others) => (others as Buffer[][]).forEach(add),
      () => {},
    );
  }

  #turnToNext(): void {
    if (this.#informants.length < 2) return;
    this.#informants[0].close();
    this.#informants.push(this.#informants.shift()!);
  }
}
