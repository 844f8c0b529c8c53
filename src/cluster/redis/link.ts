import { withoutCaller } from '../../core/async-context';
import { BackgroundTask } from '../../core/clock';
import type { Log } from '../../core/logger';
import { type Address, type ClientFactory, type Deployment, printAddress } from './client';
import { describeRefusal, NotCarriedOut, type Outage, PASSING } from './failures';
import { Rounds } from './rounds';
import type { Route } from './route';
import { Server, type ServerListener } from './server';
import type { RedisTarget } from './target';
import { type AskAnyServer, ClusterTopology, SentinelTopology, type SlotMap, type Topology } from './topology';

export const HEARTBEAT_MILLIS = 500;
const URGENT_LOOK_MILLIS = 50;
const NO_OWNER: Outage = { reason: 'no node of the Cluster has the slot', isRefusal: false };
/** A server that has no routes is kept so long after it was last asked for. */
const SPARE_BEATS = 4;

interface Connected {
  readonly server: Server;
  readonly rounds: Rounds;
  readonly address: Address | undefined;
  spareBeats: number;
  /** Whether the outage that was last warned of was a refusal. Undefined while it is up. */
  warned?: boolean;
}

/** A manager's connections to Redis. It keeps each route on the server that has its slot, and gives the heartbeat. */
export class Link implements ServerListener {
  readonly deployment: Deployment;
  /** Undefined until the server has said what it is. Routes hear of a change then. */
  isCluster: boolean | undefined;
  readonly #routes = new Set<Route>();
  readonly #byChannel = new Map<string, Route>();
  readonly #servers = new Map<string, Connected>();
  readonly #heartbeat = new BackgroundTask(() => this.#beat());
  readonly #urgentLook = new BackgroundTask(() => this.#look(true));
  #topology: Topology | undefined;
  #map: SlotMap | undefined;
  /** Why there is no map. */
  #outage: Outage | undefined;
  #looks = 0;
  #newestLook = 0;
  #looksUnderWay = 0;
  #beats = 0;
  #isClosed = false;

  constructor(
    private readonly target: RedisTarget,
    private readonly log: Log,
  ) {
    const { kind, seeds } = (this.deployment = target.deployment);
    withoutCaller(() => {
      if (kind === 'server') this.#connect('', undefined, seeds[0]);
      else this.#discover(kind === 'cluster');
    });
    this.#heartbeat.schedule(HEARTBEAT_MILLIS);
  }

  /** Whether any server is connected. */
  get isUp(): boolean {
    return [...this.#servers.values()].some(({ server }) => server.isUp);
  }

  open(route: Route): void {
    this.#routes.add(route);
    for (const channel of route.channels) this.#byChannel.set(channel, route);
    withoutCaller(() => this.#place(route));
  }

  drop(route: Route): void {
    route.isClosed = true;
    this.#routes.delete(route);
    for (const channel of route.channels) if (this.#byChannel.get(channel) === route) this.#byChannel.delete(channel);
    route.follow(undefined);
  }

  /** Asks every server, replicas too, except those that are down. It rejects while one of them is still connecting. */
  async askEveryServer(args: readonly string[]): Promise<unknown[]> {
    const all = this.#map?.servers.map((address) => this.#serverAt(address)) ?? [this.#servers.get('')?.server];
    const usable = all.filter((server) => server !== undefined && server.outage === undefined);
    if (usable.length === 0) throw new NotCarriedOut('it is not connected');
    return Promise.all(usable.map((server) => server!.send(args)));
  }

  close(): void {
    this.#isClosed = true;
    this.#heartbeat.cancel();
    this.#urgentLook.cancel();
    this.#topology?.close();
    for (const { server } of this.#servers.values()) server.close();
    this.#servers.clear();
  }

  onUp(server: Server, mode: string): void {
    if (mode === 'sentinel') return server.fail('it is a Sentinel, so give a Sentinel client as redis.client', true);
    if (this.isCluster === undefined && mode === 'cluster') {
      server.close();
      this.#servers.clear();
      this.#discover(true);
    } else this.#connectedOf(server).warned = undefined;
    this.isCluster ??= false;
    this.#placeAll();
  }

  onDown(server: Server): void {
    const [connected, { outage }] = [this.#connectedOf(server), server];
    if (outage !== undefined && connected.warned !== outage.isRefusal && this.#routesOn(server).length > 0) {
      connected.warned = outage.isRefusal;
      this.#warnOf(outage, connected.address);
    }
    this.onMisdirected();
    this.#placeAll();
  }

  onMessage(server: Server, channel: string, message: Buffer): void {
    const route = this.#byChannel.get(channel);
    if (route?.server === server) route.listener.onMessage?.(channel, message);
  }

  onMisdirected(): void {
    if (this.#topology !== undefined && !this.#isClosed) this.#urgentLook.schedule(URGENT_LOOK_MILLIS);
  }

  #discover(isCluster: boolean): void {
    const askAnyServer: AskAnyServer = (args) => {
      const up = [...this.#servers.values()].filter(({ server }) => server.isUp);
      const chosen = up.at(this.#looks % up.length);
      return chosen && { address: chosen.address!, reply: chosen.server.send(args) };
    };
    this.isCluster = isCluster;
    this.#topology = isCluster
      ? new ClusterTopology(this.deployment, askAnyServer)
      : new SentinelTopology(this.deployment);
    this.#look(false);
  }

  /** A frozen node may be slow to answer, so two looks can be under way. The one that began later counts. */
  #look(isInDoubt: boolean): void {
    if (this.#looksUnderWay >= (this.isCluster ? 2 : 1)) return;
    const look = ++this.#looks;
    this.#looksUnderWay++;
    void this.#topology!.look(isInDoubt)
      .then(
        (map) => {
          if (look > this.#newestLook) [this.#map, this.#newestLook, this.#outage] = [map, look, undefined];
        },
        (error) => this.#map === undefined && this.#noteOutage(error),
      )
      .then(() => {
        this.#looksUnderWay--;
        if (!this.#isClosed) this.#placeAll();
      });
  }

  #noteOutage(error: unknown): void {
    if (this.#isClosed) return;
    const reason = this.target.explain(error);
    const isRefusal = this.deployment.isReply(error) && !PASSING.test(reason);
    const what = this.isCluster ? 'the nodes of the Cluster cannot be listed' : 'no Sentinel names the primary';
    const outage = { reason: `${what}: ${describeRefusal(reason)}`, isRefusal };
    if (this.#outage?.isRefusal !== isRefusal) this.#warnOf(outage, undefined);
    this.#outage = outage;
  }

  #warnOf({ reason, isRefusal }: Outage, address: Address | undefined): void {
    const who = address === undefined ? 'Redis' : `Redis at ${printAddress(address)}`;
    this.log.warn(`${who} ${isRefusal ? 'refuses the connection' : 'cannot be reached'}: ${reason}. Trying again.`);
  }

  #placeAll(): void {
    for (const route of [...this.#routes]) if (!route.isClosed) this.#place(route);
  }

  #place(route: Route): void {
    if (this.#topology === undefined) return route.follow(this.#servers.get('')?.server);
    const address = this.#map?.primaryOf(route.slot);
    if (address !== undefined) route.follow(this.#serverAt(address));
    else route.follow(undefined, this.#map === undefined ? this.#outage : NO_OWNER);
  }

  #serverAt(address: Address): Server {
    const name = printAddress(address);
    const connected = this.#servers.get(name) ?? this.#connect(name, address, this.deployment.serverAt(address));
    connected.spareBeats = 0;
    return connected.server;
  }

  #connect(name: string, address: Address | undefined, factory: ClientFactory): Connected {
    const server = withoutCaller(() => new Server(factory, this.target, this, address !== undefined));
    const connected = { server, rounds: new Rounds(server), address, spareBeats: 0 };
    this.#servers.set(name, connected);
    return connected;
  }

  #connectedOf(server: Server): Connected {
    return [...this.#servers.values()].find((each) => each.server === server)!;
  }

  #routesOn(server: Server): Route[] {
    return [...this.#routes].filter((route) => route.server === server);
  }

  #beat(): void {
    this.#heartbeat.repeat(HEARTBEAT_MILLIS);
    if (this.#topology !== undefined && ++this.#beats % this.#topology.beatsBetweenLooks === 0) this.#look(false);
    for (const [name, connected] of [...this.#servers]) {
      const routes = this.#routesOn(connected.server);
      if (routes.length > 0 || name === '' || ++connected.spareBeats <= SPARE_BEATS)
        connected.rounds.onHeartbeat(routes);
      else {
        connected.server.close();
        this.#servers.delete(name);
      }
    }
    for (const route of [...this.#routes]) if (!route.isClosed) route.listener.onHeartbeat?.();
  }
}
