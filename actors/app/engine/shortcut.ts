import type {
  AnyActorScope,
  AnyMachineSnapshot,
  AnyStateMachine,
  AnyStateNode,
  AnyTransitionDefinition,
  EventObject,
  UnknownAction,
} from 'xstate';

/**
 * Most events stay in their state, and only assign or call functions. XState would still work out which
 * states to leave and enter, and look for eventless transitions, which is over half of its work. Here it
 * only picks the transition and carries out each action.
 */

interface Assign {
  type: 'xstate.assign';
  resolve(
    scope: AnyActorScope,
    snapshot: AnyMachineSnapshot,
    args: object,
    params: unknown,
    action: Assign,
  ): [AnyMachineSnapshot];
}

/** For each state, the events that may do more there than that. Null stands for all. */
const eventful = new WeakMap<AnyStateNode, ReadonlySet<string> | null>();

type Plain = NonNullable<Parameters<AnyActorScope['actionExecutor']>[0]['exec']>;

/** The `assign` or plain function that an action is or names, if it is given no parameters. */
function simple(machine: AnyStateMachine, action: UnknownAction): Assign | Plain | undefined {
  const found: unknown =
    typeof action === 'string' ? machine.implementations.actions[action] : action;
  const isSimple = typeof found === 'function' && (!('resolve' in found) || 'assignment' in found);
  return isSimple ? (found as Assign | Plain) : undefined;
}

function findEventful({ always, transitions, machine }: AnyStateNode): ReadonlySet<string> | null {
  const types = [...transitions.keys()];
  if (always?.length || types.some((type) => type.includes('*'))) return null;
  const stays = ({ target, reenter, actions }: AnyTransitionDefinition): boolean =>
    !target && !reenter && actions.every((action) => simple(machine, action));
  return new Set(types.filter((type) => !transitions.get(type)!.every(stays)));
}

/** Whether the event is of that kind, whichever guards hold. */
export function staysPut(snapshot: AnyMachineSnapshot, { type }: EventObject): boolean {
  if (snapshot.status !== 'active' || type.startsWith('xstate.')) return false;
  for (const node of snapshot._nodes) {
    let types = eventful.get(node);
    if (types === undefined) eventful.set(node, (types = findEventful(node)));
    if (!types || types.has(type)) return false;
  }
  return true;
}

/** Takes the transitions that the machine has picked for such an event. */
export function takeActions(
  transitions: readonly AnyTransitionDefinition[],
  snapshot: AnyMachineSnapshot,
  event: EventObject,
  scope: AnyActorScope,
): AnyMachineSnapshot {
  let next = snapshot;
  for (const { actions, source } of transitions) {
    for (const action of actions) {
      const exec = simple(source.machine, action)!;
      const info = { context: next.context, event, self: scope.self, system: scope.system };
      if ('resolve' in exec) next = exec.resolve(scope, next, info, undefined, exec)[0];
      else scope.actionExecutor({ type: '(plain)', info, params: undefined, exec });
    }
  }
  return next;
}
