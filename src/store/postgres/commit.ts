import type { Environment } from '../../system/environment.ts';
import { boundsOf, committedAt, isConditional, newEpoch, staleKey, staleRow } from '../rules.ts';
import type { Appended, Committed, Range, Write } from '../store.ts';
import type { Step } from './steps.ts';
import type { Swap } from './swaps.ts';

type RowWrite = Write & { op: 'put' | 'delete' | 'check' };

export type CommitAnswer =
  | number
  | [revision: number, deleted: number, appended: Appended[]]
  | { refused: number; version: number };

export function rangeStep(op: string, name: string, range: Range): Step {
  const [key, value] = boundsOf(range);
  return { op, name, key, value };
}

/** 0 stands for no row, and -1 for what no row or key can have. */
function exact(expected: number | null | undefined, least: number): number | undefined {
  if (expected === undefined) return undefined;
  if (expected === null) return least - 1;
  return Number.isSafeInteger(expected) && expected >= least ? expected : -1;
}

function conditionOf(write: Write, index: number): Step | undefined {
  if (write.op === 'append') {
    const expected = exact(write.ifVersion, 0);
    if (expected === undefined) return undefined;
    return { op: 'version', name: write.stream, key: write.key, index, expected };
  }
  if (write.op === 'clear' || write.op === 'drop' || !isConditional(write)) return undefined;
  const { space: name, key, ifRevision, ifExists: present } = write;
  return { op: 'expect', name, key, index, expected: exact(ifRevision, 1), present };
}

function changeOf(write: Write, environment: Environment): Step | undefined {
  switch (write.op) {
    case 'put': {
      const { space: name, key, value, dueAt: due, ttl } = write;
      return {
        op: 'put',
        name,
        key,
        value,
        due,
        ttl,
        fresh: write.ifRevision === null || undefined,
      };
    }
    case 'delete':
      return { op: 'delete', name: write.space, key: write.key };
    case 'clear':
      return rangeStep('clear', write.space, write);
    case 'drop':
      return { op: 'drop', name: write.stream };
    case 'append':
      return {
        op: 'append',
        name: write.stream,
        key: write.key,
        value: write.values.join(''),
        sizes: write.values.map((value) => Buffer.byteLength(value)),
        epoch: newEpoch(environment),
        expected: exact(write.ifVersion, 0),
        most: write.maxLength,
        max_age: write.maxAge,
        ttl: write.ttl,
      };
    case 'check':
      return undefined;
  }
}

/** Whether nothing earlier in the commit may change the row. */
function comesFirst(writes: readonly Write[], index: number): boolean {
  const { space, key } = writes[index] as RowWrite;
  const touching = writes.findIndex(
    (write) =>
      'space' in write && write.space === space && (write.op === 'clear' || write.key === key),
  );
  return touching === index;
}

function isSwap(write: Write): write is Write & Swap {
  return write.op === 'put' && write.ttl === undefined && exact(write.ifRevision, 1)! > 0;
}

/** A commit as its conditions, and then its changes. */
export function stepsOf(writes: readonly Write[], environment: Environment): Step[] | Swap {
  if (writes.length === 1 && isSwap(writes[0]!)) return { ...writes[0] };
  const conditions: Step[] = [];
  const changes = writes.map((write) => changeOf(write, environment));
  let alone = false;
  for (const [index, write] of writes.entries()) {
    const condition = conditionOf(write, index);
    if (!condition) continue;
    conditions.push(condition);
    // An absent row has no lock. Only inserting it shows that it is still absent.
    if (condition.op !== 'expect' || condition.expected !== 0 || alone) continue;
    alone = write.op !== 'put' || !comesFirst(writes, index);
  }

  // Nothing can refuse the commit after its last condition, so that one and its put are one UPDATE.
  const { op, index, expected } = (conditions.at(-1) ?? {}) as Step & Record<string, number>;
  const change = changes[index!];
  if (op === 'expect' && expected! > 0 && change?.op === 'put' && comesFirst(writes, index!)) {
    conditions[conditions.length - 1] = Object.assign(change, { op: 'replace', index, expected });
    changes[index!] = undefined;
  }

  const steps = alone ? [{ op: 'alone' }, ...conditions] : conditions;
  for (const step of changes) if (step) steps.push(step);
  return steps.length > 0 ? steps : [{ op: 'nothing' }];
}

export function committed(writes: readonly Write[], answer: CommitAnswer): Committed {
  if (typeof answer === 'number') return committedAt(answer);
  if (Array.isArray(answer))
    return { revision: answer[0], deleted: answer[1], appended: answer[2] };
  const refused = writes[answer.refused]!;
  if (refused.op === 'append') throw staleKey(refused.key, refused.ifVersion!, answer.version);
  const { space, key } = refused as RowWrite;
  throw staleRow(space, key);
}
