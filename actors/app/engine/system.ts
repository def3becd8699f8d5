import type {
  AnyActorScope,
  AnyMachineSnapshot,
  AnyStateMachine,
  EventObject,
  InspectionEvent,
} from 'xstate';
import { isThenable } from '../../../src/async/awaitable.ts';
import { unshared } from '../../../src/state/clone.ts';
import { STAGE } from '../contract/about.ts';
import { isMachine, systemIdOf, type Driver, type Ref } from './xstate.ts';

let roots = 0;

/**
 * Stands in for the system of one tree, and for its scheduler. XState's own would run timers and pass
 * messages by itself, and takes 2 KB in closures and maps.
 */
export class System {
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
export function unshare(machine: AnyStateMachine): void {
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
