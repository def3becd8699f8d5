import type { Patch } from '../protocol/patches.ts';
import { isPlain, type Fields } from '../protocol/values.ts';
import { growthOf } from './growth.ts';
import { isFixed, isObject, KIND, MANY, partsOf, type Kind } from './parts.ts';
import { Sameness } from './same.ts';
import { agreeing, arePaired, commonEnds, splicesBetween, type Splice } from './splices.ts';

type Keyed = Fields | Map<unknown, unknown>;

/** Past this depth, or this many second visits, a field is replaced and not patched. */
const DEEPEST = 100;
const REVISITS = 1000;

/**
 * The patches that turn `before` into `after`, with fields and Map entries in the same order. Parts
 * that are identical are not read. With `append`, a string that has grown is patched by its growth.
 */
export function diff(before: unknown, after: unknown, append = false): Patch[] {
  const comparison = new Comparison(append);
  comparison.field(before, after);
  return comparison.patches;
}

/** Patches follow paths, so they cannot describe a change within a cycle. */
const TANGLED = new Error('A cycle has changed.');

class Comparison {
  readonly patches: Patch[] = [];
  readonly #append: boolean;
  readonly #same = new Sameness();
  readonly #path: unknown[] = [];
  readonly #above: object[] = [];
  #visited: Set<object> | undefined;
  #revisits = 0;

  constructor(append: boolean) {
    this.#append = append;
  }

  /** The whole value, or one of its own parts. */
  field(before: unknown, after: unknown): void {
    const [depth, count] = [this.#path.length, this.patches.length];
    try {
      this.#compare(before, after);
    } catch (error) {
      if (error !== TANGLED) throw error;
      this.#path.length = this.#above.length = depth;
      this.patches.length = count;
      this.#revisits = 0;
      this.#replace(before, after);
    }
  }

  #compare(before: unknown, after: unknown): void {
    if (Array.isArray(before) && Array.isArray(after)) {
      if (before === after) return;
      this.#enter(after);
      this.#lists(before, after);
    } else if (isPlain(before) && isPlain(after)) {
      if (before === after) return;
      this.#enter(after);
      if (!this.#entries(before, after, KIND.object)) this.#replace(before, after);
    } else if (before instanceof Map && after instanceof Map) {
      if (before === after) return;
      this.#enter(after);
      if (!this.#entries(before, after, KIND.map)) this.#replace(before, after);
    } else {
      const value = this.#append ? growthOf(before, after) : undefined;
      if (value === undefined) this.#replace(before, after);
      else this.patches.push({ op: 'append', path: [...this.#path], value });
      return;
    }
    this.#above.pop();
  }

  #enter(value: object): void {
    const above = this.#above;
    if (above.length >= DEEPEST || above.includes(value)) throw TANGLED;
    // Shared parts are patched once for each path, and paths multiply with depth.
    if (above.push(value) <= 3) return;
    const visited = (this.#visited ??= new Set());
    if (visited.size === visited.add(value).size && ++this.#revisits > REVISITS + 4 * visited.size)
      throw TANGLED;
  }

  #descend(step: unknown, before: unknown, after: unknown): void {
    if (this.#path.push(step) === 1) this.field(before, after);
    else this.#compare(before, after);
    this.#path.pop();
  }

  #replace(before: unknown, after: unknown): void {
    if (this.#same.holds(before, after)) return;
    this.patches.push({ op: 'replace', path: [...this.#path], value: after });
  }

  /** False, with nothing done, unless removing keys and then appending keys leads to the new order. */
  #entries(before: Keyed, after: Keyed, kind: Kind): boolean {
    const olds = partsOf(before, kind);
    const news = partsOf(after, kind);
    if (kind === KIND.object && arePaired(olds, news, kind)) {
      for (let at = 1; at < news.length; at += 2) {
        if (!Object.is(olds[at], news[at])) this.#descend(news[at - 1], olds[at], news[at]);
      }
      return true;
    }
    const [head, tail] = isFixed(after, kind) ? commonEnds(olds, news, kind) : [0, 0];
    const [oldEnd, newEnd] = [olds.length - tail, news.length - tail];
    const removed: unknown[] = [];
    const added: number[] = [];
    const changed: [old: number, now: number][] = [];
    for (let old = head, now = head; old < oldEnd || now < newEnd;) {
      const key = news[now];
      if (old < oldEnd && now < newEnd && Object.is(olds[old], key)) {
        if (!Object.is(olds[old + 1], news[now + 1])) changed.push([old, now]);
        old += 2;
        now += 2;
      } else if (old < oldEnd && !has(after, olds[old])) {
        removed.push(olds[old]);
        old += 2;
      } else {
        // An object keeps its whole-number keys in order by itself.
        const placed = old === olds.length || (kind === KIND.object && isIndex(key));
        if (!placed || now === newEnd || has(before, key)) return false;
        added.push(now);
        now += 2;
      }
    }
    const keys = [...removed, ...added.map((at) => news[at]), ...changed.map(([, at]) => news[at])];
    if (keys.some(isObject)) return false;
    for (const key of removed) this.patches.push({ op: 'remove', path: [...this.#path, key] });
    for (const [old, now] of changed) this.#descend(news[now], olds[old + 1], news[now + 1]);
    for (const at of added) {
      this.patches.push({ op: 'add', path: [...this.#path, news[at]], value: news[at + 1] });
    }
    return true;
  }

  #lists(before: unknown[], after: unknown[]): void {
    if (arePaired(before, after, KIND.array)) {
      const at = agreeing(before, 0, after, 0, Infinity);
      if (at < after.length) this.#descend(at, before[at], after[at]);
      return;
    }
    const { patches } = this;
    const first = patches.length;
    const splices =
      after.length >= MANY && Object.isFrozen(before) && Object.isFrozen(after)
        ? splicesBetween(before, after, KIND.array)
        : [{ from: 0, removed: before.length, to: 0, added: after.length }];
    let edits = 0;
    for (const splice of splices) edits += this.#stretch(before, after, splice);
    if (edits <= 2 || edits <= after.length / 2 || patches.length - first < after.length) return;
    // Replacing the list would send the whole of each string that has only grown.
    if (this.#append && patches.findLastIndex(({ op }) => op === 'append') >= first) return;
    patches.splice(first, Infinity, { op: 'replace', path: [...this.#path], value: after });
  }

  /**
   * One pass that looks one item ahead, so an insertion or a removal does not rewrite what follows.
   * Returns how many items it has patched.
   */
  #stretch(before: unknown[], after: unknown[], { from, removed, to, added }: Splice): number {
    const { patches } = this;
    const same = this.#same;
    let [oldEnd, newEnd] = [from + removed, to + added];
    while (oldEnd > from && newEnd > to && same.holds(before[oldEnd - 1], after[newEnd - 1])) {
      oldEnd--;
      newEnd--;
    }
    const match = (old: number, now: number): boolean =>
      old < oldEnd && now < newEnd && same.holds(before[old], after[now]);
    let edits = 0;
    for (let old = from, now = to; old < oldEnd || now < newEnd;) {
      const most = Math.min(oldEnd - old, newEnd - now);
      const run = agreeing(before, old, after, now, most) || Number(match(old, now));
      old += run;
      now += run;
      if (run > 0) continue;
      const shifted = !match(old + 1, now + 1);
      edits++;
      if (now === newEnd || (shifted && match(old + 1, now))) {
        patches.push({ op: 'remove', path: [...this.#path, now] });
        old++;
      } else if (old === oldEnd || (shifted && match(old, now + 1))) {
        patches.push({ op: 'add', path: [...this.#path, now], value: after[now++] });
      } else {
        this.#descend(now, before[old++], after[now++]);
      }
    }
    return edits;
  }
}

const isIndex = (key: unknown): boolean => /^(?:0|[1-9]\d{0,8})$/.test(key as string);

const has = (keyed: Keyed, key: unknown): boolean =>
  keyed instanceof Map ? keyed.has(key) : Object.hasOwn(keyed, key as string);
