import {
  isContainer,
  isFixed,
  isObject,
  KIND,
  kindOf,
  MANY,
  partsOf,
  type Kind,
  type Parts,
} from './parts.ts';
import { arePaired, splicesBetween } from './splices.ts';

/**
 * An object is loose if it can change in place: all but frozen objects and arrays, and the Maps and
 * Sets that immer froze. Only what has nothing loose below it may be skipped by identity.
 */

interface Below {
  loose: readonly object[];
  /** How many of them may have been removed since the list was made. */
  stale: number;
}

const known = new WeakMap<object, Below>();
const NOTHING: Below = { loose: [], stale: 0 };
/** Bounds the descent through two versions of a value, which may have cycles. */
const MOST_PAIRS = 1000;

/** What `looseBelow` has remembered. */
export const knownLoose = (fixed: object): readonly object[] | undefined => known.get(fixed)?.loose;

/**
 * The nearest loose objects below a fixed one. The list may name one twice, or name one that only an
 * earlier version held.
 */
export function looseBelow(fixed: object): readonly object[] {
  const remembered = known.get(fixed);
  if (remembered) return remembered.loose;
  const loose: object[] = [];
  collect(fixed, loose);
  known.set(fixed, loose.length > 0 ? { loose, stale: 0 } : NOTHING);
  return loose;
}

function collect(start: unknown, loose: object[]): void {
  if (!isObject(start)) return;
  const stack = [start];
  let seen: Set<object> | undefined;
  let covered = 0;
  for (let value = stack.pop(); value; value = stack.pop()) {
    const below = known.get(value);
    if (below === NOTHING) continue;
    if (covered >= MANY && (seen ??= new Set()).size === seen.add(value).size) continue;
    const kind = kindOf(value);
    if (below) {
      for (const part of below.loose) loose.push(part);
      covered += MANY;
    } else if (isFixed(value, kind)) {
      const parts = partsOf(value, kind);
      for (const part of parts) if (isObject(part)) stack.push(part);
      covered += parts.length;
    } else loose.push(value);
  }
}

/** Passes what is known of a value on to its next version, at the cost of their difference. */
export function succeed(before: unknown, after: unknown): void {
  if (before === after || !isObject(before) || !known.has(before)) return;
  if (isObject(after) && isFixed(after, kindOf(after))) new Succession().descend(before, after);
}

class Succession {
  /** The loose objects that have come and gone. What is below one pair is a stretch at the end of each. */
  readonly #gained: object[] = [];
  readonly #lost: object[] = [];
  #pairs = 0;

  descend(old: unknown, now: unknown): void {
    const [gained, lost] = [this.#gained, this.#lost];
    const kind = isObject(now) && kindOf(now);
    const alike = kind && isObject(old) && kindOf(old) === kind && ++this.#pairs < MOST_PAIRS;
    const below = alike && known.get(old);
    if (!alike || !isFixed(now, kind) || !(below || isFixed(old, kind))) {
      collect(now, gained);
      collect(old, lost);
      return;
    }
    const [gainedBefore, lostBefore] = [gained.length, lost.length];
    this.#parts(partsOf(old, kind), partsOf(now, kind), kind);
    if (!below) return;
    const stale = below.stale + lost.length - lostBefore;
    const more = gained.length > gainedBefore;
    const loose = more ? below.loose.concat(gained.slice(gainedBefore)) : below.loose;
    if (loose.length === 0) known.set(now, NOTHING);
    else if (stale * 2 <= loose.length) known.set(now, { loose, stale });
  }

  #parts(olds: Parts, news: Parts, kind: Kind): void {
    if (arePaired(olds, news, kind)) return this.#inPairs(olds, 0, news, 0, news.length);
    for (const { from, removed, to, added } of splicesBetween(olds, news, kind)) {
      if (removed === added) this.#inPairs(olds, from, news, to, added);
      else {
        if (added > 0) collect(Object.freeze(news.slice(to, to + added)), this.#gained);
        if (removed > 0) collect(Object.freeze(olds.slice(from, from + removed)), this.#lost);
      }
    }
  }

  #inPairs(olds: Parts, from: number, news: Parts, to: number, count: number): void {
    for (let at = 0; at < count; at++) {
      const [old, now] = [olds[from + at], news[to + at]];
      if (old !== now && (isObject(old) || isObject(now))) this.descend(old, now);
    }
  }
}

const sorted = new WeakMap<Parts, { dates: Date[]; others: object[] }>();

/** A frozen list of records may have a date in each, and those are cheaper to handle all at once. */
function sort(loose: readonly object[]): { dates: Date[]; others: object[] } {
  if (!sorted.has(loose)) {
    const dates = loose.filter((value) => value instanceof Date);
    const others = dates.length < loose.length ? loose.filter((one) => !(one instanceof Date)) : [];
    sorted.set(loose, { dates, others });
  }
  return sorted.get(loose)!;
}

/**
 * Visits each loose object in a value, with its parts if they can be objects, until `visit` returns
 * false. Returns whether it saw all. Dates that come in great numbers go to `visitDates` instead.
 */
export function eachLoose(
  root: unknown,
  visit: (value: object, kind: Kind, parts: Parts) => boolean,
  visitDates?: (dates: readonly Date[]) => void,
): boolean {
  if (!isObject(root)) return true;
  const stack = [root];
  let seen: Set<object> | undefined;
  for (let value = stack.pop(); value; value = stack.pop()) {
    const below = known.get(value);
    if (below === NOTHING) continue;
    if (value !== root && (seen ??= new Set()).size === seen.add(value).size) continue;
    const kind = kindOf(value);
    let parts: Parts = NOTHING.loose;
    if (below || isFixed(value, kind)) {
      parts = looseBelow(value);
      if (parts.length >= MANY) {
        const { dates, others } = sort(parts as object[]);
        visitDates?.(dates);
        parts = others;
      }
    } else {
      if (isContainer(kind) || kind === KIND.view) parts = partsOf(value, kind);
      if (!visit(value, kind, parts)) return false;
    }
    for (const part of parts) if (isObject(part) && part !== root) stack.push(part);
  }
  return true;
}
