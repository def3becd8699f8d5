import type { Environment } from '../system/environment.ts';
import { TroupeError } from '../protocol/errors.ts';
import { compareText } from './sorted.ts';
import type { Committed, Condition, Range, Write } from './store.ts';

export function staleRow(space: string, key: string): TroupeError {
  return new TroupeError(
    'ECONFLICT',
    `The row ${JSON.stringify(key)} of ${JSON.stringify(space)} has changed since it was read. ` +
      'Read it again, then retry.',
  );
}

export function staleKey(key: string | undefined, expected: number, actual: number): TroupeError {
  return new TroupeError(
    'ECONFLICT',
    `The key ${JSON.stringify(key)} is at version ${actual}, not ${expected}. ` +
      'Read its newer entries, then retry.',
  );
}

export function isConditional({ ifRevision, ifExists }: Condition): boolean {
  return ifRevision !== undefined || ifExists === true;
}

/** The answer to a commit that has deleted and appended nothing. */
export function committedAt(revision: number): Committed {
  return { revision, deleted: 0, appended: [] };
}

/** What a back end holds now, to judge conditions by. */
export interface Present {
  revision(space: string, key: string): number | undefined;
  version(stream: string, key: string | undefined): number;
}

/** Throws ECONFLICT for the first write whose condition does not hold. */
export function judge(writes: readonly Write[], present: Present): void {
  for (const write of writes) {
    if (write.op === 'append') {
      if (write.ifVersion === undefined) continue;
      const version = present.version(write.stream, write.key);
      if (version !== write.ifVersion) throw staleKey(write.key, write.ifVersion, version);
    } else if (write.op !== 'clear' && write.op !== 'drop' && isConditional(write)) {
      const { space, key, ifRevision, ifExists } = write;
      const revision = present.revision(space, key) ?? null;
      const stale = ifRevision !== undefined && ifRevision !== revision;
      if (stale || (ifExists && revision === null)) throw staleRow(space, key);
    }
  }
}

/** A range as its first possible key, and the first key past it if there is one. */
export function boundsOf({ prefix = '', after, before }: Range): [from: string, to?: string] {
  const from = after !== undefined && compareText(after, prefix) >= 0 ? `${after}\0` : prefix;
  const end = pastPrefix(prefix);
  const to =
    end === undefined || (before !== undefined && compareText(before, end) < 0) ? before : end;
  return to === undefined ? [from] : [from, to];
}

function pastPrefix(prefix: string): string | undefined {
  const points = Array.from(prefix);
  while (points.at(-1) === '\u{10ffff}') points.pop();
  const last = points.pop()?.codePointAt(0);
  if (last === undefined) return undefined;
  return points.join('') + String.fromCodePoint(last === 0xd7ff ? 0xe000 : last + 1);
}

export function newEpoch(environment: Environment): string {
  return environment
    .id()
    .replace(/[^A-Za-z\d]/g, 'x')
    .slice(-12);
}
