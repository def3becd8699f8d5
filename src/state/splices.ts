import { touchedSince } from './lineage.ts';
import { isKeyed, isObject, MANY, type Kind, type Parts } from './parts.ts';

/** `removed` parts at `from` in the old list gave way to `added` parts at `to` in the new one. */
export interface Splice {
  from: number;
  removed: number;
  to: number;
  added: number;
}

/** A primitive may recur by chance, so this many in a row must agree for two lists to be in step. */
const RUN = 4;

/** The engine, the store and the view all ask about the same two versions of a long list. */
const latest = new WeakMap<Parts, { before: Parts; splices: readonly Splice[] }>();

/** How one list of parts became another, by identity and in linear time. Keys stay with their values. */
export function splicesBetween(before: Parts, after: Parts, kind: Kind): readonly Splice[] {
  const stride = isKeyed(kind) ? 2 : 1;
  if (after.length < MANY) return findSplices(before, after, stride);
  const touched = touchedSince(before, after);
  if (touched) return splicesAt(touched, before, after);
  const known = latest.get(after);
  if (known?.before === before) return known.splices;
  const splices = findSplices(thawed(before), thawed(after), stride);
  latest.delete(before);
  if (!known) latest.set(after, { before, splices });
  return splices;
}

/**
 * Whether two short lists of parts pair up place by place, so that `splicesBetween` need not be asked:
 * they have the same keys, or differ in one item at most.
 */
export function arePaired(before: Parts, after: Parts, kind: Kind): boolean {
  const { length } = after;
  if (length >= MANY || length !== before.length) return false;
  const keyed = isKeyed(kind);
  for (let at = 0, spare = keyed ? 0 : 1; at < length; at += keyed ? 2 : 1) {
    if (!Object.is(before[at], after[at]) && spare-- === 0) return false;
  }
  return true;
}

/** How many parts at the start, and how many at the end, two lists have in common at least. */
export function commonEnds(before: Parts, after: Parts, kind: Kind): [head: number, tail: number] {
  if (after.length < MANY) return [0, 0];
  const splices = splicesBetween(before, after, kind);
  const [first, last] = [splices[0], splices.at(-1)];
  if (!first || !last) return [after.length, 0];
  const head = first.from - (isKeyed(kind) ? first.from % 2 : 0);
  return [head, after.length - last.to - last.added];
}

/** V8 reads a frozen array several times slower than it copies and reads it. */
const thawed = (parts: Parts): Parts => (Object.isFrozen(parts) ? [...parts] : parts);

function splicesAt(touched: number[], before: Parts, after: Parts): Splice[] {
  const splices = touched
    .filter((at) => !Object.is(before[at], after[at]))
    .map((at) => ({ from: at, removed: 1, to: at, added: 1 }));
  const { length } = before;
  if (after.length > length)
    splices.push({ from: length, removed: 0, to: length, added: after.length - length });
  return splices;
}

function findSplices(before: Parts, after: Parts, stride: number): Splice[] {
  const splices: Splice[] = [];
  let from = 0;
  let to = 0;
  for (;;) {
    const run = agreeing(before, from, after, to, Infinity);
    from += run;
    to += run;
    if (from === before.length && to === after.length) return splices;
    const [removed, added] = from % stride === 1 ? [1, 1] : gap(before, from, after, to, stride);
    splices.push({ from, removed, to, added });
    from += removed;
    to += added;
  }
}

/** How many parts in a row are the same, up to `most`. */
export function agreeing(one: Parts, from: number, other: Parts, to: number, most: number): number {
  const end = Math.min(one.length - from, other.length - to, most);
  let run = 0;
  while (run < end && Object.is(one[from + run], other[to + run])) run++;
  return run;
}

/** How far each list must go on for the two to be in step again. */
function gap(
  before: Parts,
  from: number,
  after: Parts,
  to: number,
  stride: number,
): [number, number] {
  const oldLeft = before.length - from;
  const newLeft = after.length - to;
  if (oldLeft === 0 || newLeft === 0) return [oldLeft, newLeft];
  const inStep = (old: number | undefined, now: number | undefined): boolean => {
    if (old === undefined || now === undefined || old >= oldLeft || now >= newLeft) return false;
    const certain = stride === 2 || isObject(before[from + old]);
    const needed = certain ? 1 : Math.min(RUN, oldLeft - old, newLeft - now);
    return agreeing(before, from + old, after, to + now, needed) === needed;
  };
  if (oldLeft === stride && newLeft === stride) return [stride, stride];
  if (inStep(stride, stride)) return [stride, stride];
  const [olds, news] = [new Map<unknown, number>(), new Map<unknown, number>()];
  for (let far = 0; far < oldLeft || far < newLeft; far += stride) {
    if (inStep(far, far)) return [far, far];
    const [old, now] = [before[from + far], after[to + far]];
    if (far < oldLeft) olds.set(old, far);
    if (far < newLeft) news.set(now, far);
    if (inStep(far, news.get(old))) return [far, news.get(old)!];
    if (inStep(olds.get(now), far)) return [olds.get(now)!, far];
  }
  return [oldLeft, newLeft];
}
