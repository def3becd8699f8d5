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
  type Snapshot,
  type StateValue,
} from 'xstate';
import type { Stage } from '../contract/about.ts';

/** Only this file, root.ts, system.ts and shortcut.ts reach into XState's internals to run an app's machine. */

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
