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
 * Most events only assign, and stay in their state. XState would still work out which states to leave
 * and enter, and look for eventless transitions, which is over half of its work. Here it only picks the
 * transition and resolves each `assign`.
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

/** For each state, the events that may do more there than assign. Null stands for all. */
const eventful = new WeakMap<AnyStateNode, ReadonlySet<string> | null>();

/** The `assign` that an action is or names, if it is given no parameters. */
function assignOf(machine: AnyStateMachine, action: UnknownAction): Assign | undefined {
  const found: unknown =
    typeof action === 'string' ? machine.implementations.actions[action] : action;
  const isAssign = typeof found === 'function' && 'resolve' in found && 'assignment' in found;
  return isAssign ? (found as unknown as Assign) : undefined;
}

function findEventful({ always, transitions, machine }: AnyStateNode): ReadonlySet<string> | null {
  const types = [...transitions.keys()];
  if (always?.length || types.some((type) => type.includes('*'))) return null;
  const stays = ({ target, reenter, actions }: AnyTransitionDefinition): boolean =>
    !target && !reenter && actions.every((action) => assignOf(machine, action));
  return new Set(types.filter((type) => !transitions.get(type)!.every(stays)));
}

/** Whether the event can only assign, whichever guards hold. */
export function onlyAssigns(snapshot: AnyMachineSnapshot, { type }: EventObject): boolean {
  if (snapshot.status !== 'active' || type.startsWith('xstate.')) return false;
  for (const node of snapshot._nodes) {
    let types = eventful.get(node);
    if (types === undefined) eventful.set(node, (types = findEventful(node)));
    if (!types || types.has(type)) return false;
  }
  return true;
}

/** Takes the transitions that the machine has picked for such an event. */
export function takeAssigns(
  transitions: readonly AnyTransitionDefinition[],
  snapshot: AnyMachineSnapshot,
  event: EventObject,
  scope: AnyActorScope,
): AnyMachineSnapshot {
  let next = snapshot;
  for (const { actions, source } of transitions) {
    for (const action of actions) {
      const assign = assignOf(source.machine, action)!;
      const args = { context: next.context, event, self: scope.self, system: scope.system };
      next = assign.resolve(scope, next, args, undefined, assign)[0];
    }
  }
  return next;
}
