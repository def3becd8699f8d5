import type { AnyMachineSnapshot, EventObject } from 'xstate';
import { tracing } from '../../../src/async/tracing.ts';
import { isRefusal, messageOf, TroupeError } from '../../../src/protocol/errors.ts';
import type { Message } from '../contract/message.ts';
import { labelOf, type Identity } from '../contract/spec.ts';
import type { CommitGate } from '../durable/commit-gate.ts';
import { Receipts } from '../durable/receipts.ts';
import type { StoredActor } from '../durable/stored-actor.ts';
import type { Engine, Failure, Step } from '../engine/engine.ts';
import type { ViewUpdates } from '../views/view-updates.ts';
import type { Answers, Asked } from './answers.ts';
import type { OwnSteps } from './own-steps.ts';
import { traceEvent } from './spans.ts';

interface Transacting {
  readonly identity: Identity;
  /** A restart replaces it. */
  readonly engine: Engine;
  readonly gate: CommitGate;
  readonly storage: StoredActor | undefined;
  readonly viewers: ViewUpdates;
  readonly own: OwnSteps;
  restart(): void;
}

/** Hears what has become of each event. */
export interface Overseer {
  observe(event: EventObject): void;
  /** Fails a message's reply, or makes it a dead letter if it has none. */
  refuse(message: Message, error: unknown): void;
  crashed(error: unknown, event: EventObject): void;
}

const INIT = { type: 'xstate.init' };

export function crashOf(identity: Identity, cause: unknown): TroupeError {
  const message = `The actor ${labelOf(identity)} failed: ${messageOf(cause)}`;
  return new TroupeError('ECRASHED', message, { cause });
}

/** Puts events through a loaded actor's machine. Each is applied once, refused, or crashes it. */
export class Transactions {
  receipts: Receipts | undefined;
  readonly #actor: Transacting;
  readonly #overseer: Overseer;
  readonly #answers: Answers;

  constructor(actor: Transacting, overseer: Overseer, answers: Answers, receipts?: Receipts) {
    this.#actor = actor;
    this.#overseer = overseer;
    this.#answers = answers;
    this.receipts = receipts;
  }

  /** Tells the layers of a new actor's first state. */
  created(): void {
    this.#applied(INIT, undefined);
  }

  /** For an event from outside. Returns whether it is applied, now or before. */
  apply(message: Asked): boolean {
    const { event, ticket, id } = message;
    const { identity, gate, storage, viewers, own } = this.#actor;
    own.catchUp();
    const now = ticket || id !== undefined ? identity.runtime.system.clock.now() : undefined;
    const known = now !== undefined && (this.receipts ??= new Receipts()).check(message, now);
    if (typeof known === 'object') return this.refuse(message, known);
    if (!known) {
      const failure = this.#transact(event);
      if (failure) return this.#recover(failure, message, true);
      if (!this.#actor.engine.matched) {
        const reason = `${JSON.stringify(event.type)} is not possible now.`;
        return this.refuse(message, new TroupeError('EREFUSED', reason));
      }
      if (now !== undefined) {
        this.receipts?.record(message, now, storage !== undefined);
        gate.touch();
      }
      if (ticket) viewers.acknowledge(ticket.viewer);
    }
    this.#answers.applied(message);
    if (storage && !message.reply) gate.hold(() => {}, this.#failing(message));
    return true;
  }

  /** For a step that the machine has set in motion itself. */
  step(event: EventObject, step: Step): void {
    const failure = this.#transact(event, step);
    if (failure) this.#recover(failure, { type: 'event', event }, failure.intact);
  }

  /** For an event of the runtime's, which the machine need not handle. */
  announce(event: EventObject): boolean {
    const failure = this.#transact(event);
    if (failure) this.#recover(failure, { type: 'event', event }, true);
    this.#actor.gate.touch();
    return !failure;
  }

  /** The reason may rest on a state that is not stored yet, so it waits like any answer. */
  refuse(message: Message, error: unknown): false {
    this.#actor.gate.hold(() => this.#overseer.refuse(message, error), this.#failing(message));
    return false;
  }

  /** Sends an event to the machine, or takes the step that stands for it. */
  #transact(event: EventObject, step?: Step): Failure | undefined {
    const tracer = tracing();
    if (!tracer) return this.#take(event, step);
    return traceEvent(tracer, this.#actor, event, !step, () => this.#take(event, step));
  }

  #take(event: EventObject, step?: Step): Failure | undefined {
    const { engine } = this.#actor;
    const { snapshot: before, version } = engine;
    const failure = step ? step() : engine.send(event);
    this.#overseer.observe(event);
    if (!failure && (engine.version !== version || (!step && engine.matched))) {
      this.#applied(engine.cause ?? event, before);
    }
    return failure;
  }

  #applied(event: EventObject, before: AnyMachineSnapshot | undefined): void {
    const { engine, storage, gate } = this.#actor;
    if (!storage) return;
    const step = { event, before, after: engine.snapshot, save: () => engine.save() };
    if (storage.layers.applied(step)) gate.touch();
  }

  #failing(message: Message): (error: unknown) => void {
    return (error) => this.#overseer.refuse(message, error);
  }

  /** A refusal is no crash, unless undoing it would start over the very work that led to it. */
  #recover({ error, intact }: Failure, message: Asked, refusable: boolean): false {
    if (refusable && isRefusal(error)) {
      this.refuse(message, error);
      try {
        if (!intact) this.#actor.restart();
      } catch (cause) {
        this.#overseer.crashed(cause, message.event);
      }
      return false;
    }
    const crash = crashOf(this.#actor.identity, error);
    this.#actor.engine.close();
    message.reply?.reject(crash);
    this.#answers.failWaiting(crash);
    this.#overseer.crashed(error, message.event);
    return false;
  }
}
