import {
  createActor,
  type ActorOptions,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyActorScope,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type AnyStateNode,
  type EventObject,
  type InspectionEvent,
  type Snapshot,
  type StateValue,
} from 'xstate';
import { isThenable } from '../../../src/async/awaitable.ts';
import { unshared } from '../../../src/state/clone.ts';
import { STAGE, type Stage } from '../contract/about.ts';
import { staysPut, takeActions } from './shortcut.ts';

/** Only this file and shortcut.ts reach into XState's internals to run an app's machine. */

/** An XState actor: the app's machine, or something that it invoked or spawned. */
export type Ref = AnyActorRef & {
  logic: AnyActorLogic;
  systemId?: string | undefined;
  _systemId?: string | undefined;
  _syncSnapshot: boolean | undefined;
  _processingStatus: number;
  _deferred: unknown[];
  _actorScope: AnyActorScope;
  _send(event: EventObject): void;
  _stop(): void;
};

/** What XState would do by itself, handed to the runtime. */
export interface Driver extends Stage {
  newId(): string;
  /** What is stored for a reference to an actor of the tree. */
  standIn(ref: Ref): Record<string, unknown>;
  /** A child exists, and has not started. */
  created(ref: Ref): void;
  /** Invoked work asks to start: a promise, a callback or an observable. */
  starting(ref: Ref, start: () => void): void;
  /** A child has a new snapshot, or is being stopped. */
  touched(ref: Ref): void;
  /** A microstep was taken. Throwing ends the transition. */
  stepped(matched: boolean): void;
  relay(source: Ref | undefined, target: Ref, event: EventObject): void;
  schedule(source: Ref, target: Ref, event: EventObject, delay: number, id?: string): void;
  /** With no id, all of the source's timers. */
  cancel(source: Ref, id?: string): void;
  emitted(event: EventObject): void;
  /** The root could not handle an event. It keeps the snapshot that it had. */
  failed(error: unknown): void;
  /** An asynchronous action or a child's clean-up failed, with no transition left to fail. */
  rejected(error: unknown): void;
}

const STOPPED = 2;

export const isMachine = (logic: AnyActorLogic): logic is AnyStateMachine => 'root' in logic;
export const statesOf = (machine: AnyStateMachine): ReadonlyMap<string, AnyStateNode> =>
  (machine as unknown as { idMap: Map<string, AnyStateNode> }).idMap;
/** The app's machine may come from an older copy of XState than ours, where this was private. */
export const systemIdOf = (ref: Ref): string | undefined => ref.systemId ?? ref._systemId;
export const hasStopped = (ref: Ref): boolean => ref._processingStatus === STOPPED;
export const deliver = (ref: Ref, event: EventObject): void => {
  if (!hasStopped(ref)) ref._send(event);
};
export const halt = (ref: Ref): void => ref._stop();

/**
 * An actor that has ended, with the snapshot that it ended on. It needs no logic, but a machine that
 * still has that state gives the snapshot its methods.
 */
export function finished(
  logic: AnyActorLogic | undefined,
  saved: { status: string; value?: StateValue; output?: unknown; error?: unknown },
  options: ActorOptions<AnyActorLogic>,
): Ref {
  const { value, output, error } = saved;
  const status = saved.status === 'active' ? 'stopped' : saved.status;
  let snapshot: object = { status, value, output, error, children: {} };
  try {
    if (logic && isMachine(logic)) {
      snapshot = { ...logic.resolveState({ value: value!, context: {} }), status, output, error };
    }
  } catch {
    // Its state is gone, which does not matter any more.
  }
  const inert: AnyActorLogic = {
    getInitialSnapshot: () => snapshot,
    getPersistedSnapshot: ({ context }: AnyMachineSnapshot) =>
      ({ status, value, context, output, error }) as Snapshot<unknown>,
    transition: () => snapshot,
  };
  const ref = createActor(inert, { src: '', ...options, systemId: undefined }) as unknown as Ref;
  halt(ref);
  return ref;
}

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

let roots = 0;

/**
 * Stands in for the system of one tree, and for its scheduler. XState's own would run timers and pass
 * messages by itself, and takes 2 KB in closures and maps.
 */
class System {
  readonly [STAGE]: Driver;
  readonly scheduler = this;
  #root: Ref | undefined;
  /** The actors that have a `systemId`. */
  #named: Map<string, Ref> | undefined;

  constructor(driver: Driver) {
    this[STAGE] = driver;
  }

  /** An action may take this, and `getAll`, off the system. */
  get get(): (systemId: string) => Ref | undefined {
    return (systemId) => this.#named?.get(systemId);
  }

  get getAll(): () => Record<string, Ref> {
    return () => Object.fromEntries(this.#named ?? []);
  }

  get _clock(): object {
    return CLOCK;
  }

  get _logger(): typeof log {
    return log;
  }

  get _snapshot(): object {
    return this.getSnapshot();
  }

  getSnapshot(): object {
    return { _scheduledEvents: {} };
  }

  start(): void {}

  inspect(): { unsubscribe(): void } {
    return { unsubscribe() {} };
  }

  schedule(...timer: Parameters<Driver['schedule']>): void {
    this[STAGE].schedule(...timer);
  }

  cancel(source: Ref, id: string): void {
    this[STAGE].cancel(source, id);
  }

  cancelAll(source: Ref): void {
    this[STAGE].cancel(source);
  }

  /** XState's own ids count up per process, and would collide with stored ones after a restart. */
  _bookId(): string {
    return this.#root ? this[STAGE].newId() : `r${++roots}`;
  }

  _register(sessionId: string): string {
    return sessionId;
  }

  _set(systemId: string, ref: Ref): void {
    if ((this.#named?.get(systemId) ?? ref) !== ref) {
      throw new Error(`Another actor already has the systemId ${JSON.stringify(systemId)}.`);
    }
    (this.#named ??= new Map()).set(systemId, ref);
  }

  _unregister(ref: Ref): void {
    const systemId = systemIdOf(ref)!;
    if (this.#named?.get(systemId) === ref) this.#named.delete(systemId);
  }

  _relay(source: Ref | undefined, target: Ref, event: EventObject): void {
    this[STAGE].relay(source, target, event);
  }

  _sendInspectionEvent(event: InspectionEvent): void {
    const driver = this[STAGE];
    const ref = event.actorRef as Ref;
    if (event.type === '@xstate.microstep') driver.stepped(event._transitions.length > 0);
    else if (event.type === '@xstate.snapshot' && ref !== this.#root) driver.touched(ref);
    else if (event.type === '@xstate.action' && event.action.type === 'xstate.stopChild') {
      if (event.action.params) driver.touched(event.action.params as Ref);
    } else if (event.type === '@xstate.actor' && this.#root) adopt(ref, driver);
    else if (event.type === '@xstate.actor') {
      // It was given a parent only to get this system. None of the machine has run yet.
      (this.#root = ref)._parent = undefined;
      catchRejections(ref._actorScope, driver);
    }
  }
}

const log = (...parts: unknown[]): void => console.log(...parts);
const CLOCK = {
  setTimeout: (task: () => void, ms: number) => setTimeout(task, ms),
  clearTimeout: (timer: NodeJS.Timeout) => clearTimeout(timer),
};

function adopt(ref: Ref, driver: Driver): void {
  if (isMachine(ref.logic)) {
    unshare(ref.logic);
    catchRejections(ref._actorScope, driver);
  } else if (ref.logic.start) {
    const start = ref.start.bind(ref);
    ref.start = () => driver.starting(ref, start);
  }
  driver.created(ref);
}

type PreInitial = (scope: AnyActorScope, ...rest: unknown[]) => AnyMachineSnapshot;

/** XState starts every actor on the very object that is the machine's `context`. Ours get a copy. */
function unshare(machine: AnyStateMachine): void {
  const methods = machine as unknown as Record<string, PreInitial | undefined>;
  const name = methods._getPreInitialState ? '_getPreInitialState' : 'getPreInitialState';
  if (typeof machine.config.context !== 'object' || Object.hasOwn(machine, name)) return;
  const original = methods[name]!;
  const value: PreInitial = (scope, ...rest) => {
    const snapshot = original.call(machine, scope, ...rest);
    if (STAGE in scope.system) snapshot.context = unshared(snapshot.context);
    return snapshot;
  };
  Object.defineProperty(machine, name, { value });
}

/** XState drops what an action returns, so an async one that throws would end the process. */
function catchRejections(scope: AnyActorScope, driver: Driver): void {
  const execute = scope.actionExecutor;
  scope.actionExecutor = (action) => {
    const { exec } = action;
    if (exec) {
      action.exec = (info, params) => {
        const result: unknown = exec(info, params);
        if (isThenable(result)) result.then(undefined, (error) => driver.rejected(error));
      };
    }
    execute(action);
  };
}
