import { committedAt } from '../rules.ts';
import type { Committed, Write } from '../store.ts';

/**
 * How a commit crosses to the store's thread and back. Copying an object between threads writes and
 * looks up the name of each field, which costs more than its values, so the usual ones go without.
 */

/** A plain put is five entries, the first of them text. Any other write is itself. */
export type FlatWrites = unknown[];
/** Only its revision, if that is all there is to tell. */
export type FlatCommitted = Committed | number;

type FlatPut = [space: string, key: string, value: string, ifRevision?: number, dueAt?: number];

export function flatWrites(writes: readonly Write[]): FlatWrites {
  const flat: FlatWrites = [];
  for (const write of writes) {
    if (write.op !== 'put' || write.ifExists || write.ttl !== undefined) flat.push(write);
    else flat.push(write.space, write.key, write.value, write.ifRevision, write.dueAt);
  }
  return flat;
}

export function writesOf(flat: FlatWrites): Write[] {
  const writes: Write[] = [];
  for (let at = 0; at < flat.length;) {
    if (typeof flat[at] === 'object') writes.push(flat[at++] as Write);
    else {
      const [space, key, value, ifRevision, dueAt] = flat.slice(at, (at += 5)) as FlatPut;
      writes.push({ op: 'put', space, key, value, ifRevision, dueAt });
    }
  }
  return writes;
}

export function flatCommitted(done: Committed): FlatCommitted {
  return done.deleted === 0 && done.appended.length === 0 ? done.revision : done;
}

export function committedOf(flat: FlatCommitted): Committed {
  return typeof flat === 'number' ? committedAt(flat) : flat;
}
