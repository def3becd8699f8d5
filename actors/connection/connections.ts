import { SUBPROTOCOL } from '../../src/protocol/frames.ts';
import type { Cohort } from '../../src/system/cohort.ts';
import type { Supervisor } from '../../src/system/supervisor.ts';
import { withTimeLimit } from '../../src/async/time-limit.ts';
import { UNHEARD, type Handshake, type SocketEvents } from '../../src/transport/transport.ts';
import type { HookContext, User } from '../hooks.ts';
import { connectionBehaviour } from './behaviour.ts';
import { Connection, type ConnectionActor } from './connection.ts';
import { Gate } from './handshake/gate.ts';
import { Inbound } from './inbound.ts';
import type { ConnectionNode } from './node.ts';
import { offeredProtocols } from './handshake/upgrade.ts';
import { callCohort, type WaitingCall } from './waiting-call.ts';

const ignore = (): void => {};

const ADVICE = {
  403:
    'Refused a socket for its origin. Behind a proxy, set ORIGIN or PROTOCOL_HEADER and HOST_HEADER. ' +
    'For another site, add it to websocket.allowedOrigins. A client with no Origin needs an upgrade hook.',
  429:
    'Refused a socket for connecting too often. Behind a proxy, set ADDRESS_HEADER. ' +
    'Otherwise raise websocket.upgradeRateLimit.',
};

/** The way to the connection actors of a node. */
export class Connections {
  readonly calls: Cohort<WaitingCall>;
  readonly #runtime: ConnectionNode<Connection>;
  readonly #supervisor: Supervisor;
  readonly #gate: Gate;
  readonly #input: { upgradeTimeout: number };
  readonly #open = new Set<Connection>();
  readonly #closeHooks = new Set<Promise<void>>();
  readonly #advised = new Set<number>();
  #context: HookContext | undefined;
  #accepting = true;

  constructor(runtime: ConnectionNode<Connection>, supervisor: Supervisor) {
    this.calls = callCohort(runtime.system.clock);
    this.#runtime = runtime;
    this.#supervisor = supervisor;
    this.#gate = new Gate(runtime.sockets, runtime.system.clock);
    this.#input = { upgradeTimeout: runtime.sockets.upgradeTimeout * 1000 || Infinity };
  }

  get all(): ReadonlySet<Connection> {
    return this.#open;
  }

  /** The last argument of the hooks that get only `platform`. */
  get context(): HookContext {
    return (this.#context ??= { platform: this.#runtime.platform });
  }

  get(id: string): Connection | undefined {
    const connection = (this.#supervisor.children.get(id) as ConnectionActor | undefined)?.own;
    return connection?.open ? connection : undefined;
  }

  upgrade(handshake: Handshake): SocketEvents {
    if (!this.#accepting) {
      handshake.refuse(503, 'Service Unavailable');
      return UNHEARD;
    }
    if (!this.#gate.withinRate(handshake.remoteAddress)) return this.#refuse(handshake, 429);
    if (!this.#gate.allowsOrigin(handshake, this.#runtime.hooks.upgrade !== undefined)) {
      return this.#refuse(handshake, 403);
    }
    const v1 = offeredProtocols(handshake).includes(SUBPROTOCOL);
    const own = new Connection(this.#runtime, handshake, v1);
    own.actor = this.#supervisor.spawn(connectionBehaviour, own.id, own, this.#input);
    own.actor.send({ type: 'upgrade' });
    return new Inbound(own);
  }

  /** Closes every socket, and turns away the upgrades that are still being decided. */
  closeAll(code: number, reason: string): void {
    for (const child of [...this.#supervisor.children.values()]) {
      const { own } = child as ConnectionActor;
      if (own.open) own.end(code, reason);
      else if (!own.actor.snapshot.matches('leaving')) child.stop();
    }
  }

  /** Ends the sockets of some users, also those still being let in, and counts the open ones. */
  disconnect(matches: (user: User) => boolean, code: number): number {
    let count = 0;
    for (const child of [...this.#supervisor.children.values()]) {
      const { own } = child as ConnectionActor;
      if (own.handshake) (own.barred ??= []).push(matches);
      if (own.handshake || !matches(own.user)) continue;
      if (own.open) count++;
      own.actor.signal({ type: 'sessionEnded', code });
    }
    return count;
  }

  stopAccepting(): void {
    this.#accepting = false;
  }

  /** Waits for the `close` hooks now running, and gives up once none has finished for `ms`. */
  async settled(ms: number): Promise<void> {
    const { clock, log } = this.#runtime.system;
    const hooks = this.#closeHooks;
    for (let left = Infinity; hooks.size > 0 && hooks.size < left;) {
      left = hooks.size;
      const limit = { clock, ms, what: 'A close hook' };
      await withTimeLimit(limit, () => Promise.all(hooks)).catch(ignore);
    }
    if (hooks.size === 0) return;
    log.error({ hook: 'close', count: hooks.size }, 'Gave up waiting for a hook that hangs.');
    hooks.clear();
  }

  track(closeHook: Promise<void> | undefined): void {
    if (!closeHook) return;
    this.#closeHooks.add(closeHook);
    void closeHook.then(() => this.#closeHooks.delete(closeHook));
  }

  opened(connection: Connection): void {
    this.#open.add(connection);
  }

  closed(connection: Connection): void {
    this.#open.delete(connection);
  }

  /** Both refusals usually mean a proxy is not set up, so the first of each is explained. */
  #refuse(handshake: Handshake, status: 403 | 429): SocketEvents {
    if (!this.#advised.has(status)) {
      this.#advised.add(status);
      const { headers, ownOrigin, remoteAddress } = handshake;
      const fields = { origin: headers.origin, ownOrigin, remoteAddress };
      this.#runtime.system.log.warn(fields, ADVICE[status]);
    }
    handshake.refuse(status, status === 403 ? 'Origin not allowed' : 'Too Many Requests');
    return UNHEARD;
  }
}
