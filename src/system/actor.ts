import type {
  AnyMachineSnapshot,
  AnyStateMachine,
  EventFromLogic,
  EventObject,
  InputFrom,
  SnapshotFrom,
} from 'xstate';
import type { RestartPolicy } from '../../machines/supervisor.ts';
import type { Cancel } from './environment.ts';
import type { ActorReport, Child, Parent } from './child.ts';
import {
  begin,
  decide,
  shortcutsOf,
  type Decider,
  type EffectRequest,
  type Shortcuts,
} from './decide.ts';
import { Mailbox } from './mailbox.ts';
import type { SystemServices } from './services.ts';

/** One event of a machine, by its type. */
export type EventOf<Machine extends AnyStateMachine, Type> = Extract<
  EventFromLogic<Machine>,
  { type: Type }
>;

/** Declared as a method, so that an effect may name just the events that lead to it. */
type EffectHandler<Machine extends AnyStateMachine, Own> = {
  run(self: Actor<Machine, Own>, event: EventFromLogic<Machine>, params: unknown): void;
}['run'];

/** A machine bound to the effects that it asks for. One behaviour serves any number of actors. */
export interface Behaviour<Machine extends AnyStateMachine, Own> {
  kind: string;
  machine: Machine;
  effects: Record<string, EffectHandler<Machine, Own>>;
  /** Replaces a fresh XState transition for each step. See `rememberingDecider`. */
  decider?: Decider;
  capacity?: number;
  policy?: Partial<RestartPolicy>;
  /** Whether `after` timers keep the process alive. By default they do not. */
  keepAlive?: boolean;
  restarted?(self: Actor<Machine, Own>): void;
  stopped?(self: Actor<Machine, Own>, failure: Error | undefined): void;
  /** A summary of the actor's index, shown with its context. */
  describe?(self: Actor<Machine, Own>): Record<string, unknown>;
}

interface DelayedEvent {
  event: EventObject;
  id: string;
  delay?: number;
}

interface Timer {
  id: string;
  cancel: Cancel;
}

const NO_TIMERS: readonly Timer[] = [];

/**
 * A built-in actor: a snapshot of a shared machine, a mailbox, and `own`, the indexes and handles that
 * only its effects change. A state tagged `busy` holds ordinary messages back, and a final state
 * stops the actor.
 */
export class Actor<Machine extends AnyStateMachine, Own> implements Child {
  readonly id: string;
  readonly parent: Parent;
  readonly own: Own;
  observer: ((event: EventObject) => void) | undefined;
  readonly #behaviour: Behaviour<Machine, Own>;
  readonly #mailbox: Mailbox<EventObject>;
  #snapshot!: AnyMachineSnapshot;
  #shortcuts: Shortcuts | undefined;
  /** An actor seldom has more than one. */
  #timers: readonly Timer[] = NO_TIMERS;
  #stopped = false;

  constructor(behaviour: Behaviour<Machine, Own>, parent: Parent, id: string, own: Own) {
    this.id = id;
    this.parent = parent;
    this.own = own;
    this.#behaviour = behaviour;
    this.#mailbox = new Mailbox(this, parent.system.clock, behaviour.capacity);
  }

  get kind(): string {
    return this.#behaviour.kind;
  }

  get policy(): Partial<RestartPolicy> | undefined {
    return this.#behaviour.policy;
  }

  get system(): SystemServices {
    return this.parent.system;
  }

  get snapshot(): SnapshotFrom<Machine> {
    return this.#snapshot as SnapshotFrom<Machine>;
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  /** How many messages are waiting. */
  get depth(): number {
    return this.#mailbox.depth;
  }

  start(input: InputFrom<Machine>): this {
    const { snapshot, effects } = (this.#behaviour.decider?.begin ?? begin)(
      this.#behaviour.machine,
      input,
    );
    this.#adopt(snapshot);
    if (effects.length > 0) {
      this.#mailbox.suspend(true);
      this.#perform(effects, { type: 'xstate.init' });
      this.#mailbox.suspend(false);
    }
    return this;
  }

  send(event: EventFromLogic<Machine>): boolean {
    if (!this.#stopped && this.#mailbox.post(event)) return true;
    this.system.deadLetter(this, this.#stopped ? 'stopped' : 'overflow', event);
    return false;
  }

  /** Sends the outcome of the actor's own work, which gets through even in a `busy` state. */
  signal(event: EventFromLogic<Machine>): void {
    if (!this.#stopped) this.#mailbox.signal(event);
  }

  /** For the mailbox only. */
  receive(event: EventObject): void {
    this.system.counts.messages++;
    try {
      let effects = this.#shortcuts?.get(event.type);
      if (!effects) {
        const decision = (this.#behaviour.decider?.decide ?? decide)(this.#snapshot, event);
        this.#adopt(decision.snapshot);
        effects = decision.effects;
      }
      this.#perform(effects, event);
    } catch (error) {
      this.parent.crashed(this, error, event);
    }
    this.observer?.(event);
    if (this.#snapshot.status === 'done') this.stop();
  }

  suspend(): void {
    this.#mailbox.suspend(true);
  }

  restart(): void {
    this.#behaviour.restarted?.(this);
    this.#mailbox.suspend(false);
  }

  stop(failure?: Error): void {
    if (this.#stopped) return;
    this.#stopped = true;
    for (const { cancel } of this.#timers) cancel();
    this.parent.remove(this);
    for (const event of this.#mailbox.clear()) this.system.deadLetter(this, 'stopped', event);
    this.#behaviour.stopped?.(this, failure);
  }

  report(): ActorReport {
    return {
      machine: this.#behaviour.machine,
      state: this.#snapshot.value,
      context: { ...this.#snapshot.context, ...this.#behaviour.describe?.(this) },
      mailbox: this.depth,
    };
  }

  #adopt(snapshot: AnyMachineSnapshot): void {
    const moved = snapshot._nodes !== this.#snapshot?._nodes;
    this.#snapshot = snapshot;
    if (!moved) return;
    this.#shortcuts = shortcutsOf(snapshot);
    this.#mailbox.hold(snapshot.hasTag('busy'));
  }

  /** Every effect is tried, so that one failure cannot lose a timer that the new state relies on. */
  #perform(effects: readonly EffectRequest[], event: EventObject): void {
    let failure: { error: unknown } | undefined;
    for (const { type, params } of effects) {
      try {
        const handler = this.#behaviour.effects[type];
        if (handler) handler(this, event as EventFromLogic<Machine>, params);
        else if (type === 'xstate.raise') this.#schedule(params as DelayedEvent);
        else if (type === 'xstate.cancel') this.#cancel((params as { sendId: string }).sendId);
        else throw new Error(`The ${this.kind} actor has no effect named "${type}".`);
      } catch (error) {
        failure ??= { error };
      }
    }
    if (failure) throw failure.error;
  }

  #schedule({ event, id, delay }: DelayedEvent): void {
    if (delay === undefined || delay === Infinity || this.#stopped) return;
    this.#cancel(id);
    const fire = (): void => {
      this.#cancel(id);
      this.#mailbox.signal(event);
    };
    const options = { background: !this.#behaviour.keepAlive };
    this.#timers = this.#timers.concat({
      id,
      cancel: this.system.clock.after(delay, fire, options),
    });
  }

  #cancel(id: string): void {
    const timer = this.#timers.find((one) => one.id === id);
    if (!timer) return;
    timer.cancel();
    this.#timers =
      this.#timers.length > 1 ? this.#timers.filter((one) => one !== timer) : NO_TIMERS;
  }
}
