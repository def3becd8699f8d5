import type { EventObject } from 'xstate';
import type { RestartPolicy } from '../../../machines/supervisor.ts';
import { userActorMachine, type UserActorEvent } from '../../../machines/user-actor.ts';
import { captureContext, type AsyncContext } from '../../../src/async/context.ts';
import type { Seat } from '../../../src/cluster/cluster.ts';
import { hasCode, isRefusal, toWire, TroupeError } from '../../../src/protocol/errors.ts';
import { Actor } from '../../../src/system/actor.ts';
import type { ActorReport } from '../../../src/system/child.ts';
import { DEFAULT_CAPACITY, Mailbox } from '../../../src/system/mailbox.ts';
import type { Supervisor } from '../../../src/system/supervisor.ts';
import type { ViewerSockets } from '../views/viewer-sockets.ts';
import { Forwarder, PUSH, type ForwarderHost, type Push } from './forwarder.ts';
import type { LoadedActor } from '../running/loaded-actor.ts';
import { Hurry } from './hurry.ts';
import { finish, lifecycle } from './slot-effects.ts';
import { HERE, interrupted, moved, type Message } from '../contract/message.ts';
import { labelOf, type Identity } from '../contract/spec.ts';
import type { Update } from '../views/view-updates.ts';
import type { Slot, SlotHome } from './slot.ts';

const PERSISTENT_IDLE = 60_000;
const MEMORY_IDLE = 60 * 60_000;

/**
 * One of the app's actors as one node sees it: a mailbox in front of either the running machine or the
 * way to its owner. machines/user-actor.ts decides which, and slot-effects.ts carries that out.
 */
export class ActorSlot implements Slot, ForwarderHost {
  readonly id: string;
  readonly parent: Supervisor;
  readonly directory: SlotHome;
  readonly identity: Identity;
  readonly mailbox: Mailbox<Message>;
  observer: ((event: EventObject) => void) | undefined;
  /** Set while the machine runs here. */
  instance: LoadedActor | undefined;
  owner: Seat | undefined;
  seat: (Seat & { granted: boolean }) | undefined;
  forwarder: Forwarder | undefined;
  sockets: ViewerSockets | undefined;
  round = 0;
  locating: Promise<unknown> | undefined;
  usedAt = 0;
  stopped = false;
  readonly #life: Actor<typeof userActorMachine, Slot>;
  #hurry: Hurry | undefined;
  #serving = false;
  #suspended = false;

  constructor(directory: SlotHome, key: string) {
    const { runtime, spec, name, branch } = directory;
    this.id = key;
    this.parent = branch;
    this.directory = directory;
    this.identity = { runtime, spec, name, key };
    this.mailbox = new Mailbox(this, runtime.system.clock, Infinity);
    this.mailbox.suspend(true);
    this.#life = new Actor<typeof userActorMachine, Slot>(
      lifecycle,
      directory.lifecycles,
      key,
      this,
    );
  }

  get kind(): string {
    return this.identity.name;
  }

  get policy(): Partial<RestartPolicy> | undefined {
    return this.identity.spec.supervise;
  }

  get depth(): number {
    return this.mailbox.depth;
  }

  start(): void {
    const { idle, persist } = this.identity.spec;
    this.#life.start({ idle: idle ?? (persist ? PERSISTENT_IDLE : MEMORY_IDLE) });
  }

  post(message: Message): void {
    if (message.context) message.context.runInAsyncScope(this.#post, this, message);
    else this.#post(message);
  }

  #post(message: Message): void {
    // Giving way to others must not cost a burst its place.
    if (this.mailbox.depth >= DEFAULT_CAPACITY) this.mailbox.resume();
    if (this.mailbox.depth < DEFAULT_CAPACITY || message.type === 'unwatch') {
      return void this.mailbox.post(message);
    }
    const full = `${DEFAULT_CAPACITY} messages are waiting for the actor. Try again later.`;
    const error = new TroupeError('ELIMIT', full);
    if (message.type === 'watch' && message.token === undefined) {
      for (const { id } of message.viewers) this.sockets?.dismiss(id, toWire(error, false));
    }
    this.refuse(message, error);
  }

  send(event: EventObject): boolean {
    const taken = !this.stopped && this.depth < DEFAULT_CAPACITY;
    this.directory.post(this.id, { type: 'event', event });
    return taken;
  }

  /** For the mailbox only. */
  contextOf(message: Message): AsyncContext {
    return (message.context ??= captureContext());
  }

  /** For the mailbox only. */
  yields(): boolean {
    return this.directory.runtime.system.pace.spent()
      ? (this.#hurry ??= new Hurry(this.identity)).yields(this.depth)
      : false;
  }

  /** For the mailbox only. */
  receive(message: Message): void {
    const { system } = this.identity.runtime;
    try {
      if (message.type === 'task') return message.run();
      if (message.type === 'evict') return this.instance?.handle(message);
      if (message.reply?.settled) return;
      system.counts.messages++;
      this.usedAt = system.clock.now();
      if (!this.isAddressee(message)) return message.reply?.reject(moved());
      if (this.owner) {
        // It may come back, and wait again.
        this.contextOf(message);
        (this.forwarder ??= new Forwarder(this)).forward(message, this.owner);
      } else if (message.type === 'delete') this.interrupt({ type: 'delete', request: message });
      else this.instance?.handle(message);
    } catch (error) {
      message.reply?.reject(error);
      this.crashed(error, message);
    }
  }

  isAddressee({ token }: Message): boolean {
    return token === undefined || (this.seat?.granted === true && token === this.seat.token);
  }

  advance(event: UserActorEvent): void {
    this.#life.signal(event);
  }

  /** The mailbox stops at once, since the lifecycle may be in the middle of an earlier event. */
  interrupt(event: UserActorEvent): void {
    this.serve(false);
    this.advance(event);
  }

  lose(error: Error, type: 'lost' | 'failed' = 'lost'): void {
    this.owner = undefined;
    this.interrupt({ type, error, at: this.identity.runtime.system.clock.now() });
  }

  serve(serving: boolean): void {
    this.#serving = serving;
    this.mailbox.suspend(!serving || this.#suspended || this.stopped);
  }

  suspend(): void {
    this.#suspended = true;
    this.instance?.engine.close();
    this.mailbox.suspend(true);
  }

  restart(): void {
    this.instance?.restart();
    this.#suspended = false;
    this.serve(this.#serving);
  }

  stop(failure?: Error): void {
    finish(this, failure);
    this.#life.stop();
  }

  report(): ActorReport {
    const snapshot = this.instance?.engine.snapshot;
    const { machine, value, context } = snapshot ?? this.#life.snapshot;
    const shown: unknown = snapshot ? context : { owner: this.owner?.node };
    return { machine, state: value, context: shown, mailbox: this.depth };
  }

  signal(run: () => void): void {
    this.mailbox.signal({ type: 'task', run });
  }

  observe(event: EventObject): void {
    this.observer?.(event);
  }

  fault(error: unknown, message: unknown): void {
    this.identity.runtime.system.failed(this, error, message);
  }

  refuse(message: Message, error: unknown): void {
    if (message.reply) return message.reply.reject(error);
    if (message.type !== 'event') return;
    const { system } = this.identity.runtime;
    system.deadLetter(this, reasonOf(error), message.event, error);
  }

  /** It stops at once, since its supervisor may be in the middle of restarting it. */
  crashed(error: unknown, event: EventObject): void {
    this.suspend();
    this.parent.crashed(this, error, event);
  }

  writeFailed(error: unknown): void {
    const fenced = hasCode(error, 'ECONFLICT');
    const retryIn = this.instance?.own.blame(error, this.directory.setbacks);
    const fields = { actor: labelOf(this.identity), err: error, ...(retryIn && { retryIn }) };
    const { log } = this.identity.runtime.system;
    if (fenced) log.warn(fields, 'Another server has written this actor, so it is loaded again.');
    else log.error(fields, 'An actor could not be stored, and goes back to its stored state.');
    const failure = fenced ? interrupted(error) : (error as Error);
    this.instance?.gate.abandon(failure);
    this.lose(failure);
  }

  retire(): void {
    this.interrupt({ type: 'delete', request: { type: 'delete' } });
  }

  congested(congested: boolean): void {
    this.mailbox.hold(congested);
  }

  lostOwner(): void {
    if (this.owner) this.lose(interrupted());
  }

  push(node: string, update: Update | undefined, error?: Push['error']): void {
    const { runtime, name, key } = this.identity;
    if (node === HERE) return update && this.sockets?.apply(update);
    const push: Push = { name, key, token: this.seat?.token, update, error };
    runtime.calls.notify(node, PUSH, push);
  }

  /** Takes what the owner has pushed for this node's viewers. */
  pushed({ token, update, error }: Push): void {
    if (!this.owner || token !== this.owner.token) return;
    if (update) return this.sockets?.apply(update);
    if (error) this.sockets?.dismissAll(error);
    this.lostOwner();
  }

  evict(node: string): void {
    const known = this.instance?.viewers.nodes.includes(node) || this.depth > 0;
    if (known) this.mailbox.post({ type: 'evict', node });
  }
}

function reasonOf(error: unknown): 'overflow' | 'stopped' | 'refused' | 'failed' {
  if (hasCode(error, 'ELIMIT')) return 'overflow';
  if (hasCode(error, 'ESTOPPED')) return 'stopped';
  return isRefusal(error) && error.code !== 'EUNAVAILABLE' ? 'refused' : 'failed';
}
