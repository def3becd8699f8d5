import type { AnyMachineSnapshot, EventObject } from 'xstate';
import { settle } from '../../../src/async/awaitable.ts';
import { captureContext, detached } from '../../../src/async/context.ts';
import { isRefusal, toWire, TroupeError } from '../../../src/protocol/errors.ts';
import type { Layer } from '../contract/layer.ts';
import { ViewerEvents, type ViewerEventsHost } from '../views/viewer-events.ts';
import { Engine, type EngineHost, type Impulse, type Step } from '../engine/engine.ts';
import type { Message, Viewer } from '../contract/message.ts';
import { CommitGate, type CommitGateHost } from '../durable/commit-gate.ts';
import { viewOf, type Identity } from '../contract/spec.ts';
import type { Memory, StoredActor } from '../durable/stored-actor.ts';
import { ViewUpdates, type Update } from '../views/view-updates.ts';
import { retentionLayer, type Retention } from '../durable/retention.ts';
import { Answers, type Asked } from './answers.ts';
import { OwnSteps } from './own-steps.ts';
import { Retirement } from './retirement.ts';
import { takeLetters } from './take-letters.ts';
import { Transactions, type Overseer } from './transactions.ts';

export interface LoadedActorHost extends Overseer {
  readonly identity: Identity;
  /** Runs ahead of ordinary messages. */
  signal(run: () => void): void;
  /** Reports a fault that needs no restart. */
  fault(error: unknown, message: unknown): void;
  writeFailed(error: unknown): void;
  congested(congested: boolean): void;
  /** Deletes the actor. */
  retire(): void;
  push(node: string, update: Update): void;
}

/** An actor on the node that owns it: its machine, what it has applied, and who watches. */
export class LoadedActor implements EngineHost, ViewerEventsHost, CommitGateHost {
  readonly identity: Identity;
  readonly gate: CommitGate = new CommitGate(this);
  readonly viewers: ViewUpdates;
  readonly storage: StoredActor | undefined;
  engine: Engine;
  readonly #host: LoadedActorHost;
  readonly #transactions: Transactions;
  /** Only for a machine that handles viewers' events. */
  readonly #viewerEvents: ViewerEvents | undefined;
  readonly own: OwnSteps = new OwnSteps(this);
  readonly #answers = new Answers(this);
  readonly #retirement: Retirement | undefined;
  #version = 0;
  #viewed: AnyMachineSnapshot | undefined;
  #viewedVersion = 0;
  #lastViewer: string | undefined;
  #closed = false;
  readonly #fresh: boolean;

  /** Throws if the origin does not fit the machine. */
  constructor(host: LoadedActorHost, origin: { input: unknown } | Memory, storage?: StoredActor) {
    const { spec, runtime } = (this.identity = host.identity);
    this.#host = host;
    this.storage = storage;
    this.engine = new Engine(this, origin);
    const memory = 'receipts' in origin ? origin : undefined;
    const greets = spec.machine.events.some((type: string) => type.startsWith('viewer.'));
    const retention = this.layer(retentionLayer.name) as Retention | undefined;
    this.#retirement =
      retention &&
      new Retirement(retention, runtime.system.clock, () => this.later(() => host.retire()));
    this.#fresh = !memory;
    this.#transactions = new Transactions(this, host, this.#answers, memory?.receipts);
    this.#viewerEvents = greets ? new ViewerEvents(this, memory?.present) : undefined;
    this.viewers = new ViewUpdates(spec, {
      applied: (client) => this.#transactions.receipts?.applied(client) ?? 0,
      departed: greets ? (user) => this.#viewerEvents!.release(user) : undefined,
      explain(error) {
        if (!isRefusal(error)) host.fault(error, { type: 'view' });
        return toWire(error, runtime.dev);
      },
    });
  }

  /** When it must be running again. Work under way and departures are due as soon as it is not. */
  get dueAt(): number | undefined {
    if (this.engine.working || this.#viewerEvents?.present.size) return 0;
    return this.#retirement?.at ?? this.engine.dueAt;
  }

  /** Whether unloading would lose something, or leave someone waiting. */
  get needed(): boolean {
    const { engine, storage } = this;
    if (this.viewers.size > 0 || this.gate.busy || engine.working) return true;
    return (!storage && engine.dueAt !== undefined) || this.#answers.awaited;
  }

  /** Throws what the initial actions throw. With `write`, nothing leaves before a first write. */
  start(write: boolean): void {
    const failure = this.engine.start();
    if (failure) {
      this.engine.close();
      throw failure.error;
    }
    if (write) this.gate.touch();
    if (this.#fresh) this.#transactions.created();
    for (const user of this.#viewerEvents?.present ?? []) this.#viewerEvents?.release(user);
    if (this.#retirement?.review(this.engine.snapshot)) this.gate.touch();
    // A deadline that a release has moved or removed would have the actor woken at every sweep.
    const asked = this.storage?.dueAt;
    if (asked !== undefined && asked !== this.dueAt) this.gate.touch();
    this.flush();
  }

  /** Carries on from the last good state, with new children. */
  restart(): void {
    if (this.#closed) return;
    this.engine.close();
    this.engine = new Engine(this, { checkpoint: this.engine.save() });
    this.#version = 0;
    const failure = detached(() => this.engine.start());
    if (failure) throw failure.error;
    this.flush();
  }

  handle(message: Message): void {
    const { spec, name } = this.identity;
    if (message.type === 'event') {
      this.#turnOf(message.ticket?.viewer);
      this.apply(message);
    } else if (message.type === 'letters') {
      this.#turnOf(undefined);
      takeLetters(this, message);
    } else if (message.type === 'wake') this.#answers.give(message.reply, () => {});
    else if (message.type === 'create') {
      this.#transactions.refuse(
        message,
        new TroupeError('ECONFLICT', `This ${name} exists already.`),
      );
    } else if (message.type === 'view') {
      this.#answers.give(message.reply, (snapshot) => viewOf(spec, snapshot, message.user));
    } else {
      if (message.type === 'watch') this.#watch(message.node, message.viewers);
      if (message.type === 'evict') this.viewers.evict(message.node);
      if (message.type === 'unwatch') this.viewers.remove(message.id);
      message.reply?.resolve();
    }
    this.flush();
  }

  apply(message: Asked): boolean {
    return this.#transactions.apply(message);
  }

  flush(): void {
    if (this.engine.version !== this.#version) {
      this.#version = this.engine.version;
      this.gate.touch();
      this.#answers.stateChanged();
    }
    if (this.#retirement?.review(this.engine.snapshot)) this.gate.touch();
    this.gate.flush();
  }

  save(): Memory {
    return {
      checkpoint: this.engine.save(),
      receipts: this.#transactions.receipts,
      present: this.#viewerEvents ? [...this.#viewerEvents.present] : [],
    };
  }

  write(): Promise<void> {
    return this.storage!.write(this.save(), this.engine.snapshot, this.dueAt);
  }

  seal(): (() => void) | undefined {
    if (this.viewers.size === 0) return undefined;
    const { snapshot, version } = this.engine;
    const changed = this.#viewed !== snapshot || this.#viewedVersion !== version;
    this.#viewed = snapshot;
    this.#viewedVersion = version;
    const updates = this.viewers.seal(snapshot, changed);
    return updates && (() => updates.forEach((update, node) => this.#host.push(node, update)));
  }

  writeFailed(error: unknown): void {
    this.#host.writeFailed(error);
  }

  effectFailed(error: unknown): void {
    this.#host.fault(error, { type: 'effect' });
  }

  congested(congested: boolean): void {
    this.#host.congested(congested);
  }

  /** Stops the machine. What it has applied is still stored and answered, unless it is abandoned. */
  close(error: unknown): void {
    this.#closed = true;
    this.engine.close();
    this.#retirement?.stop();
    this.own.stop();
    this.#answers.failWaiting(error);
  }

  enqueue(engine: Engine, impulse: Impulse, event: EventObject, step: Step): void {
    this.own.take(impulse, () => {
      if (engine === this.engine) this.#transactions.step(event, step);
    });
  }

  afterCommit(effect: () => void): void {
    const context = captureContext();
    this.gate.hold(() => context.run(effect));
  }

  vet(snapshot: AnyMachineSnapshot): { error: unknown } | undefined {
    return this.storage?.layers.vet(snapshot, this.#fresh);
  }

  layer(name: string): Layer | undefined {
    return this.storage?.layers.find(name);
  }

  emitted(event: EventObject): void {
    const { spec, key, runtime } = this.identity;
    void settle(
      () => spec.onEmit?.(event, { key, platform: runtime.platform }),
      () => {},
      (error) => this.#host.fault(error, event),
    );
  }

  rejected(error: unknown): void {
    this.#host.fault(error, { type: 'action' });
  }

  fault(error: unknown, message: unknown): void {
    this.#host.fault(error, message);
  }

  announce(event: EventObject): boolean {
    return this.#transactions.announce(event);
  }

  later(task: () => void): void {
    this.#host.signal(() => {
      if (this.#closed) return;
      this.#turnOf(undefined);
      task();
      this.flush();
    });
  }

  /**
   * Clients' events that came together share a commit. Whatever follows from an earlier step waits for
   * the next, so that a state which cannot be stored does not take that step with it.
   */
  #turnOf(viewer: string | undefined): void {
    if (viewer === undefined || this.#lastViewer === undefined || viewer === this.#lastViewer) {
      this.gate.hurry();
    }
    this.#lastViewer = viewer;
  }

  #watch(node: string, viewers: Viewer[]): void {
    for (const viewer of viewers) {
      if (this.#viewerEvents && !viewer.unseen) this.#viewerEvents.admit(node, viewer);
      else this.viewers.add(node, viewer);
    }
  }
}
