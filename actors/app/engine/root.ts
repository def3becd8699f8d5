import {
  createActor,
  type AnyActorLogic,
  type AnyActorScope,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type EventObject,
  type Snapshot,
} from 'xstate';
import { staysPut, takeActions } from './shortcut.ts';
import { System, unshare } from './system.ts';
import type { Driver, Ref } from './xstate.ts';

/** Makes the root of a tree, from its input or from a persisted snapshot. It does not start it. */
export function createRoot(
  machine: AnyStateMachine,
  driver: Driver,
  origin: { input: unknown } | { snapshot: Snapshot<unknown> },
): Ref {
  unshare(machine);
  const parent = { system: new System(driver) } as unknown as Ref;
  const root = createActor(new RootLogic(machine, driver), { ...origin, id: machine.id, parent });
  root.subscribe({ error: (error) => driver.failed(error) });
  root.on('*', (event: EventObject) => driver.emitted(event));
  return root as unknown as Ref;
}

class RootLogic implements AnyActorLogic {
  readonly #machine: AnyStateMachine;
  readonly #driver: Driver;

  constructor(machine: AnyStateMachine, driver: Driver) {
    this.#machine = machine;
    this.#driver = driver;
  }

  getInitialSnapshot(scope: AnyActorScope, input: unknown): AnyMachineSnapshot {
    return this.#machine.getInitialSnapshot(scope, input);
  }

  restoreSnapshot(snapshot: Snapshot<unknown>, scope: AnyActorScope): AnyMachineSnapshot {
    return this.#machine.restoreSnapshot(snapshot, scope);
  }

  getPersistedSnapshot(snapshot: AnyMachineSnapshot, options?: unknown): Snapshot<unknown> {
    return this.#machine.getPersistedSnapshot(snapshot, options);
  }

  start(snapshot: AnyMachineSnapshot, scope: AnyActorScope): void {
    (this.#machine as AnyActorLogic).start!(snapshot, scope);
  }

  transition(
    snapshot: AnyMachineSnapshot,
    event: EventObject,
    scope: AnyActorScope,
  ): AnyMachineSnapshot {
    try {
      if (staysPut(snapshot, event)) {
        const transitions = this.#machine.getTransitionData(snapshot, event);
        const next = takeActions(transitions, snapshot, event, scope);
        this.#driver.stepped(transitions.length > 0);
        return next;
      }
      const next: AnyMachineSnapshot = this.#machine.transition(snapshot, event, scope);
      if (next.status === 'error') throw next.error;
      return next;
    } catch (error) {
      // Left to itself, XState would end the actor and still run what the transition had deferred.
      (scope.self as Ref)._deferred.length = 0;
      this.#driver.failed(error);
      return snapshot;
    }
  }
}
