import {
  createActor,
  type AnyActorLogic,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type Snapshot,
} from 'xstate';
import { messageOf } from '../../../../src/protocol/errors.ts';
import type { Fields } from '../../../../src/protocol/values.ts';
import type { Spec } from '../../contract/spec.ts';
import {
  ROOT,
  type Checkpoint,
  type Duty,
  type Saved,
  type SavedChild,
  type SavedTimer,
} from '../checkpoint.ts';
import { invokeOf, isInline, logicNamed } from '../migrating/duties.ts';
import { fit, type Change, type Fit } from '../migrating/fit.ts';
import { attach } from '../references.ts';
import type { Timer } from '../timers.ts';
import { createRoot } from '../root.ts';
import { finished, isMachine, type Driver, type Ref } from '../xstate.ts';

/** One actor of a restored tree. */
export interface Member {
  /** The id that it was saved under. */
  id: string;
  ref: Ref;
  saved: Saved;
  /** Only a machine has one. */
  fit?: Fit | undefined;
  /** Whether it is to be started although XState would not do so. */
  apart?: boolean;
}

export interface Restored {
  /** The root comes first. */
  members: Member[];
  timers: Timer[];
  changes: Change[];
}

/**
 * Rebuilds a tree without starting it or running any of its actions, or throws if it does not fit the
 * machine. What the machine has lost since is left out. What it has gained is in each member's `fit`.
 */
export function restore(
  { spec, key }: { spec: Spec; key: string },
  driver: Driver,
  from: Checkpoint,
): Restored {
  const members = new Map<string, Member>();
  const changes: Change[] = [];
  const timersOf = Object.create(null) as Record<string, SavedTimer[] | undefined>;
  for (const timer of from.timers) (timersOf[timer.source] ??= []).push(timer);

  function fitted(machine: AnyStateMachine, id: string, saved: Saved, within: string): Fit {
    const input = id === ROOT && !spec.input && spec.create !== 'explicit' ? { key } : undefined;
    const note = (kind: Change['kind'], what: string): void =>
      void changes.push({ kind, what: what + within });
    return fit(machine, saved, { timers: timersOf[id] ?? [], input, note });
  }

  function add(member: Member, within: string): void {
    const { ref, saved, fit: own } = member;
    const snapshot = ref.getSnapshot() as AnyMachineSnapshot;
    if (snapshot.status === 'error' && saved.status !== 'error') throw snapshot.error;
    members.set(member.id, member);
    if (!own) return;
    if (own.nodes.length > 0) snapshot._nodes = own.nodes;
    for (const [stored, child] of Object.entries(saved.children ?? {})) {
      const duty = child.displaced ? child.name! : stored;
      const heir = own.heirs.get(duty);
      const given = saved.migration?.ids.get(stored);
      const isDuty = saved.status === 'active' && (own.heirs.has(duty) || isInline(child.src));
      const src = typeof child.src === 'string' ? child.src : stored;
      const label = `the child ${JSON.stringify(heir ? (heir.src ?? heir.id) : src)}`;
      if (given === null || own.ended || (isDuty && !heir)) {
        if (!isDuty && child.snapshot.status === 'active')
          changes.push({ kind: 'dropped', what: label + within });
        continue;
      }
      const place = heir?.id ?? given ?? stored;
      const name = place === stored ? (child.name ?? stored) : place;
      try {
        const restored = addChild(ref, child, name, heir, `, in ${label}${within}`);
        if (!child.displaced) (snapshot.children as Record<string, Ref>)[place] = restored;
      } catch (cause) {
        throw new Error(`In ${label}: ${messageOf(cause)}`, { cause });
      }
    }
  }

  function addChild(
    parent: Ref,
    child: SavedChild,
    name: string,
    heir: Duty | undefined,
    within: string,
  ): Ref {
    const { id, snapshot: saved, systemId, syncSnapshot } = child;
    const { machine, status } = parent.getSnapshot() as AnyMachineSnapshot;
    const { logic, input, ...wiring } = heir
      ? invokeOf(machine as AnyStateMachine, heir)
      : {
          logic: spawned(machine as AnyStateMachine, child.src),
          input: undefined,
          src: child.src,
          systemId,
          syncSnapshot,
        };
    const options = { ...wiring, id: name, parent };
    if (saved.status !== 'active' || (status !== 'active' && !child.displaced)) {
      const ref = finished(logic, saved, options);
      members.set(id, { id, ref, saved });
      return ref;
    }
    if (!logic || isMachine(logic) !== (saved.children !== undefined)) {
      throw new Error(
        `The machine has no actor logic for it${logic ? ' of the kind that was stored' : ''}. ` +
          "Have migrate set that child's src, or delete it from children.",
      );
    }
    const own = isMachine(logic) ? fitted(logic, id, saved, within) : undefined;
    const snapshot = (own?.bare ?? { ...saved }) as Snapshot<unknown>;
    const ref = createActor(logic, { ...options, snapshot }) as unknown as Ref;
    add({ id, ref, saved, fit: own, apart: child.displaced ?? own?.ended }, within);
    return ref;
  }

  const own = fitted(spec.machine, ROOT, from.root, '');
  const root = createRoot(spec.machine, driver, { snapshot: own.bare as Snapshot<unknown> });
  add({ id: ROOT, ref: root, saved: from.root, fit: own }, '');

  /** An actor that has left the tree is a stopped child of whoever still refers to it. */
  const attachIn = <Value>(holder: Member, value: Value): Value =>
    attach(value, from.life, (id, name = id) => {
      const own = members.has(id) ? id : `${holder.id}/${id}`;
      if (!members.has(own)) {
        const saved: Saved = { status: 'stopped' };
        const ref = finished(undefined, saved, { id: name, parent: holder.ref });
        members.set(own, { id, saved, ref });
      }
      return members.get(own)!.ref;
    });
  const timers = from.timers.flatMap((timer) => {
    const [source, target] = [members.get(timer.source), members.get(timer.target)];
    if (!source || !target || source.fit?.ended) return [];
    const ends = { source: source.ref, target: target.ref };
    if (timer.id === undefined || !source.fit?.heirs.has(timer.id)) {
      return [{ ...timer, ...ends, event: attachIn(source, timer.event) }];
    }
    const id = source.fit.heirs.get(timer.id)?.id;
    return id === undefined ? [] : [{ ...timer, ...ends, id, event: { type: id } }];
  });
  for (const member of members.values()) {
    const { ref, saved, fit: each } = member;
    const snapshot = ref.getSnapshot() as AnyMachineSnapshot & Fields;
    if ('context' in saved) snapshot.context = attachIn(member, each?.context ?? saved.context);
    for (const field of ['input', 'output']) {
      if (saved[field] !== undefined) snapshot[field] = attachIn(member, saved[field]);
    }
  }
  return { members: [...members.values()], timers, changes };
}

function spawned(machine: AnyStateMachine, src: SavedChild['src']): AnyActorLogic | undefined {
  return typeof src === 'string' ? logicNamed(machine, src) : src;
}
