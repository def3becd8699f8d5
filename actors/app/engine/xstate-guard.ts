import { assign, type AnyActorLogic, type AnyMachineSnapshot, type AnyStateMachine } from 'xstate';
import { messageOf, TroupeError } from '../../../src/protocol/errors.ts';
import { dutiesOf } from './migrating/duties.ts';
import { createRoot } from './root.ts';
import { idleDriver } from './saving/stored-snapshot.ts';
import {
  deliver,
  halt,
  hasStopped,
  statesOf,
  systemIdOf,
  type Driver,
  type Ref,
} from './xstate.ts';

/**
 * The engine relies on internals that any release of XState may change, most of them silently: a timer
 * would simply not be stored. So a small machine is run through all of them before any actor is.
 */

export const TESTED_XSTATE = '5.33.4';

type Maker = new (config: object) => AnyStateMachine;

const passed = new WeakSet<object>();

function expect(what: string, holds: unknown): void {
  if (!holds) throw new Error(`${what} is not as expected.`);
}

function probe(Machine: Maker): void {
  const seen = new Set<string>();
  const work: AnyActorLogic = {
    getInitialSnapshot: () => ({ status: 'active' }),
    getPersistedSnapshot: (snapshot) => snapshot,
    transition: (snapshot) => snapshot,
    start: () => void seen.add('started unasked'),
  };
  const child = new Machine({ initial: 'over', states: { over: { type: 'final' } } });
  const invoke = [{ src: work, id: 'work', systemId: 'work', onSnapshot: {} }, { src: child }];
  // oxlint-disable-next-line unicorn/no-thenable
  const promise = { then: () => void seen.add('awaited') };
  const note = ({ context }: AnyMachineSnapshot): void => void seen.add(`${context.noted}d`);
  const machine = new Machine({
    id: 'probe',
    initial: 'a',
    on: { note: { actions: [assign({ noted: ({ event }) => event.type }), note] } },
    states: { a: { after: { 5: 'b' }, invoke, on: { go: 'b' } }, b: { entry: () => promise } },
  });
  const driver: Driver = idleDriver(undefined, { life: '', serial: 0 });
  for (const hook of ['created', 'starting', 'stepped', 'relay', 'schedule', 'cancel'] as const) {
    driver[hook] = () => void seen.add(hook);
  }
  const touched = new Set<Ref>();
  driver.touched = (ref) => void touched.add(ref);

  const root = createRoot(machine, driver, { input: undefined });
  try {
    root.start();
    const { children, _nodes: nodes } = root.getSnapshot() as AnyMachineSnapshot;
    const ref = children.work as Ref;
    const duties = nodes.flatMap(dutiesOf).map(({ id }) => id);
    expect('How states are listed', statesOf(machine).get('probe.a') === nodes.at(-1));
    expect(
      'How timers and invokes are named',
      duties.join() === 'xstate.after.5.probe.a,work,1.probe.a',
    );
    expect('How children are made', seen.has('created') && ref.sessionId === 'c1');
    expect('What a child knows', ref._parent === root && ref._syncSnapshot && systemIdOf(ref));
    expect('How work is started', seen.has('starting') && !seen.has('started unasked'));
    expect('How messages are passed', seen.has('relay') && touched.size > 0);
    expect('How timers are set', seen.has('schedule'));
    expect('How effects are deferred', Array.isArray(root._deferred));
    deliver(root, { type: 'note' });
    expect('How assign works', seen.has('noted'));
    seen.delete('stepped');
    seen.delete('cancel');
    deliver(root, { type: 'go' });
    expect('How steps are reported', seen.has('stepped'));
    expect('How timers are cancelled', seen.has('cancel'));
    expect('How children are stopped', touched.has(ref) && hasStopped(ref) && !hasStopped(root));
    expect('How actions are run', seen.has('awaited'));
  } finally {
    halt(root);
  }
}

/** Checks the copy of XState that made this machine, which need not be the package's own. */
export function guardXState({ constructor }: AnyStateMachine): void {
  if (passed.has(constructor)) return;
  try {
    probe(constructor as Maker);
  } catch (cause) {
    throw new TroupeError(
      'ECONFIG',
      'This version of XState works differently inside than svelte-troupe relies on, so no actor ' +
        `is started. Run \`npm install xstate@${TESTED_XSTATE}\`, or upgrade svelte-troupe. ` +
        `The cause: ${messageOf(cause)}`,
      { cause },
    );
  }
  passed.add(constructor);
}
