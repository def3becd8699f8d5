import type { AnyActorRef, AnyMachineSnapshot, ErrorActorEvent, EventObject } from 'xstate';
import type { Layer } from '../contract/layer.ts';
import type { Checkpoint } from './checkpoint.ts';
import { InPlace } from './in-place.ts';
import { createRoot } from './root.ts';
import { resume, type Resumed } from './saving/resume.ts';
import { Family } from './family.ts';
import type { Identity } from '../contract/spec.ts';
import { Timers } from './timers.ts';
import { deliver, halt, hasStopped, type Driver, type Ref } from './xstate.ts';

/** Microsteps and messages between children that one event may cause, unless the machine says. */
const STEP_LIMIT = 10_000;

export type Origin = { input: unknown } | { checkpoint: Checkpoint };

export interface Failure {
  error: unknown;
  /** Whether no child was involved, so that the engine can carry on as if nothing had happened. */
  intact: boolean;
}

/** Runs one transaction. */
export type Step = () => Failure | undefined;

/** What has set a step in motion. `rerun` starts work that an actor has as it is restored. */
export type Impulse = 'timer' | 'work' | 'rerun';

export interface EngineHost {
  readonly identity: Identity;
  /** Runs a step that the machine set in motion, in its turn. */
  enqueue(engine: Engine, impulse: Impulse, event: EventObject, step: Step): void;
  /** Takes the effects of a transaction that succeeded. */
  afterCommit(effect: () => void): void;
  layer(name: string): Layer | undefined;
  vet(snapshot: AnyMachineSnapshot): { error: unknown } | undefined;
  emitted(event: EventObject): void;
  rejected(error: unknown): void;
}

/**
 * A machine and its children, moved only in transactions. One that fails leaves no effect and no timer
 * behind, and `save` always gives the state after the last good one. Remembering that state costs
 * no copy of what is frozen.
 */
export class Engine implements Driver {
  readonly identity: Identity;
  /** Rises whenever a transaction changes something that `save` would show. */
  version = 0;
  /** Whether any transition was taken in the last transaction. */
  matched = false;
  /** The first event that the root got in the last transaction, or else the one that a child got. */
  cause: EventObject | undefined;
  snapshot: AnyMachineSnapshot;
  readonly #host: EngineHost;
  readonly #root: Ref;
  readonly #timers: Timers;
  readonly #inPlace: InPlace;
  readonly #life: string;
  readonly #limit: number;
  readonly #family = new Family();
  readonly #saver = this.#family.saver;
  readonly #effects: (() => void)[] = [];
  /** Only until it has started. */
  #resumed: Resumed | undefined;
  #serial = 0;
  #steps = 0;
  #relayed = false;
  #reachedRoot = false;
  #failure: { error: unknown } | undefined;
  #busy = true;
  #closed = false;

  /** Throws if the origin does not fit the machine. Nothing runs until `start`. */
  constructor(host: EngineHost, origin: Origin) {
    const { spec, runtime } = (this.identity = host.identity);
    const { maxIterations = Infinity } = spec.machine.options ?? {};
    this.#host = host;
    this.#limit = maxIterations === Infinity ? STEP_LIMIT : maxIterations;
    this.#inPlace = new InPlace(spec.persist !== undefined);
    this.#timers = new Timers(runtime.system.clock, () => this.#ring());
    if ('input' in origin) {
      this.#life = runtime.system.id();
      this.#root = createRoot(spec.machine, this, origin);
    } else {
      ({ life: this.#life, serial: this.#serial } = origin.checkpoint);
      const resumed = (this.#resumed = resume(this, origin.checkpoint));
      this.#root = resumed.members[0]!.ref;
      for (const member of resumed.members) this.#saver.restored(member);
      for (const timer of resumed.timers) this.#timers.add(timer);
      this.#keep();
      this.version = Number(resumed.amended);
    }
    this.snapshot = this.#root.getSnapshot() as AnyMachineSnapshot;
    if (this.snapshot.status === 'error') throw this.snapshot.error;
    this.#saver.began(this.#root, this.snapshot);
  }

  /** When the earliest timer is due. */
  get dueAt(): number | undefined {
    return this.#timers.kept[0]?.dueAt;
  }

  /** Whether invoked work is under way or about to start. */
  get working(): boolean {
    return this.#family.working;
  }

  start(): Failure | undefined {
    this.#begin();
    this.#root.start();
    for (const ref of this.#resumed?.apart ?? []) if (!hasStopped(ref)) ref.start();
    this.#resumed = undefined;
    const failure = this.#end();
    // Deadlines that have passed come before any message, or a late one would beat them.
    const now = this.identity.runtime.system.clock.now();
    for (const { dueAt } of failure ? [] : this.#timers.kept) if (dueAt <= now) this.#ring();
    return failure;
  }

  send(event: EventObject, target: Ref = this.#root): Failure | undefined {
    this.#begin();
    this.#reach(target, event);
    deliver(target, event);
    return this.#end();
  }

  save(): Checkpoint {
    return {
      life: this.#life,
      serial: this.#serial,
      root: this.#saver.tree(this.#root, this.snapshot),
      timers: this.#saver.timers(this.#timers.kept),
    };
  }

  /** Stops the timers and every child. `snapshot` and `save` still work. */
  close(): void {
    this.#closed = true;
    this.#timers.stop();
    halt(this.#root);
    this.#family.halt();
  }

  afterCommit(effect: () => void): void {
    this.#effects.push(() => this.#host.afterCommit(effect));
  }

  inCommit(change: () => void): void {
    this.#effects.push(() => {
      this.version++;
      change();
    });
  }

  layer(name: string): Layer | undefined {
    return this.#host.layer(name);
  }

  idempotencyKey(ref: AnyActorRef): string {
    return `${this.#life}.${this.#saver.idOf(ref)}`;
  }

  standIn(ref: Ref): Record<string, unknown> {
    return { [this.#life]: this.#saver.idOf(ref), id: ref.id };
  }

  newId(): string {
    return `c${++this.#serial}`;
  }

  created(ref: Ref): void {
    this.#family.add(ref);
  }

  starting(ref: Ref, start: () => void): void {
    if (!this.#family.employ(ref)) return;
    const impulse = this.#resumed ? 'rerun' : 'work';
    const step: Step = () => {
      this.#begin();
      this.#family.touch(ref);
      if (!hasStopped(ref)) start();
      return this.#end();
    };
    this.afterCommit(() => this.#enqueue(impulse, { type: `xstate.start.${ref.id}` }, step));
  }

  touched(ref: Ref): void {
    this.#family.touch(ref);
  }

  stepped(matched: boolean): void {
    this.matched ||= matched;
    if (++this.#steps <= this.#limit || this.#closed) return;
    const error = new Error(
      `One event led to more than ${this.#limit} steps. Look for a cycle of eventless ` +
        "transitions or raised events, or raise the machine's options.maxIterations.",
    );
    this.failed(error);
    throw error;
  }

  relay(source: Ref | undefined, target: Ref, event: EventObject): void {
    // A child failed as it was being stopped, and no machine is left to hear of it.
    if (this.#closed && event.type.startsWith('xstate.error.actor.'))
      this.rejected((event as ErrorActorEvent).error);
    if (this.#closed || (this.#busy && this.#failure) || this.#resumed?.echoes(source, event))
      return;
    if (!this.#busy) {
      const outdated = (): boolean => source?.getSnapshot().status === 'stopped';
      return this.#enqueue('work', event, () =>
        outdated() ? undefined : this.send(event, target),
      );
    }
    this.#relayed = true;
    this.#reach(target, event);
    if (++this.#steps > this.#limit)
      this.failed(new Error('Children message each other for ever.'));
    else deliver(target, event);
  }

  schedule(source: Ref, target: Ref, event: EventObject, delay: number, id?: string): void {
    const dueAt = this.identity.runtime.system.clock.now() + (Math.ceil(delay) || 0);
    this.#timers.add({ source, target, event, id, dueAt });
  }

  cancel(source: Ref, id?: string): void {
    this.#timers.cancel(source, id);
  }

  emitted(event: EventObject): void {
    this.afterCommit(() => this.#host.emitted(event));
  }

  failed(error: unknown): void {
    this.#failure ??= { error };
  }

  rejected(error: unknown): void {
    this.#host.rejected(error);
  }

  #enqueue(impulse: Impulse, event: EventObject, step: Step): void {
    if (!this.#closed) this.#host.enqueue(this, impulse, event, step);
  }

  #ring(): void {
    const event = this.#timers.kept[0]?.event ?? { type: 'xstate.after' };
    this.#enqueue('timer', event, () => {
      const timer = this.#timers.due();
      if (timer) this.#timers.remove(timer);
      const failure = timer && this.send(timer.event, timer.target);
      if (!failure) this.#timers.arm();
      return failure && { ...failure, intact: false };
    });
  }

  #reach(target: Ref, event: EventObject): void {
    this.#inPlace.watch(target);
    if (target !== this.#root) this.#family.touch(target);
    else if (!this.#reachedRoot) {
      this.cause = event;
      this.#reachedRoot = true;
    }
    this.cause ??= event;
  }

  #begin(): void {
    this.#busy = true;
    this.#steps = 0;
    this.#failure = this.cause = undefined;
    this.matched = this.#relayed = this.#reachedRoot = false;
  }

  /** After a failure that is not intact, the engine is good for nothing but `save` and `close`. */
  #end(): Failure | undefined {
    const veto = !this.#failure && this.#host.vet(this.#root.getSnapshot() as AnyMachineSnapshot);
    if ((this.#failure ??= veto || undefined)) {
      this.#busy = false;
      this.#effects.length = 0;
      this.#inPlace.undo();
      return { ...this.#failure, intact: !veto && !this.#relayed && !this.#family.involved };
    }
    this.#keep();
    this.#busy = false;
    if (this.#effects.length === 0) return undefined;
    for (const effect of this.#effects.splice(0)) effect();
    return undefined;
  }

  #keep(): void {
    const snapshot = this.#root.getSnapshot() as AnyMachineSnapshot;
    if (this.#inPlace.keep(this.matched) || snapshot !== this.snapshot) this.version++;
    this.snapshot = snapshot;
    if (this.#family.keep()) this.version++;
    if (this.#timers.keep()) this.version++;
  }
}
