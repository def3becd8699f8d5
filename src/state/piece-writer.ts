import { growthOf } from './growth.ts';
import {
  hasParts,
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
import { APPEND, HOLE, spell } from './tokens.ts';
import { flawOf } from './unstorable.ts';

/** An object as the pieces so far describe it. */
export interface Node {
  id: number;
  kind: Kind;
  value: object;
  /** Undefined until it is written. */
  parts: Parts | undefined;
  /** How many parts of other nodes are this one. */
  holders: number;
}

/** All that a reader found. The first node is a list that holds the value. */
export interface Graph {
  nodes: Node[];
  nextId: number;
}

export interface WriterOptions {
  /** The chain to continue. */
  graph?: Graph | undefined;
  /** The fields to store for an instance of a class. They must never change. */
  standIn?: (value: object) => object | undefined;
}

/** The parts of an object that cannot change are not kept twice. */
const ITS_OWN: Parts = [];

/** Moving this many parts of a list costs a reader about as much as one character. */
const MOVES_PER_CHARACTER = 256;

const sizeOf = (part: unknown): number => (typeof part === 'string' ? part.length + 3 : 8);

/**
 * Writes the versions of a value as a chain of pieces of JSON. The first holds all of it, and each
 * later one what has changed. `readPieces` gives the version that any beginning of the chain ends on.
 *
 * Each object has an id. A new object takes over the id of the one whose place it took, if nothing else
 * holds that one, so a reader edits in place and a change leaves its ancestors alone. Objects that are
 * loose are compared with their last parts on each write, and no others are looked at.
 *
 * After `write` has thrown, the writer is of no further use.
 */
export class PieceWriter {
  /** About how long the value is as JSON. Cycles that it has dropped are still counted. */
  size = 0;
  /** What the last piece costs a reader, in characters: its own, those it voids, and its moves. */
  burden = 0;
  readonly #root: Node;
  readonly #nodes = new Map<object, Node>();
  readonly #loose = new Set<Node>();
  #nextId = 1;
  #queue: Node[] = [];
  /** Each has lost a holder. That counts only once the piece is done, as it may have moved. */
  readonly #dropped: Node[] = [];

  readonly #standIn: WriterOptions['standIn'];

  constructor({ graph, standIn }: WriterOptions = {}) {
    this.#standIn = standIn;
    const empty = { id: 0, kind: KIND.array, value: [], parts: undefined, holders: 1 };
    this.#root = graph?.nodes[0] ?? empty;
    if (!graph) return;
    this.#nextId = graph.nextId;
    for (const node of graph.nodes) {
      for (const part of node.parts!) this.size += sizeOf(part);
      if (node === this.#root) continue;
      this.#nodes.set(node.value, node);
      this.#loose.add(node);
    }
  }

  /** The next piece, or undefined if nothing has changed. It throws if the value cannot be stored. */
  write(value: unknown): string | undefined {
    const { size } = this;
    this.burden = 0;
    this.#root.value = [value];
    this.#queue.push(this.#root);
    for (const node of this.#loose) {
      if (!hasParts(node.value, node.kind, node.parts!)) this.#queue.push(node);
      else if (isFixed(node.value, node.kind)) this.#fix(node);
    }
    let records = '';
    for (const node of this.#queue) records += this.#record(node);
    this.#queue = [];
    this.#release();
    this.burden += records.length + 2 * Math.max(0, size - this.size);
    return records === '' ? undefined : `[${records.slice(1)}]`;
  }

  /** Starts with a comma, unless it is empty. */
  #record(node: Node): string {
    const { value, kind, parts: before } = node;
    if (before === ITS_OWN) return '';
    if (kind === KIND.foreign) {
      const fields = this.#standIn?.(value);
      if (!fields) throw unstorable();
      return this.#whole(KIND.object, (node.parts = partsOf(fields, KIND.object)));
    }
    if (before && kind !== kindOf(value)) throw new Error('An array has become sparse, or dense.');
    const parts = (node.parts = partsOf(value, kind));
    if ((!before || parts.length < MANY) && flawOf(value, kind)) throw unstorable();
    if (isFixed(value, kind)) this.#fix(node);
    else if (node !== this.#root) this.#loose.add(node);
    if (!before) return this.#whole(kind, parts);
    const edits = this.#edits(before, parts, kind);
    return edits && `,[${node.id}${edits}]`;
  }

  #fix(node: Node): void {
    node.parts = ITS_OWN;
    this.#loose.delete(node);
  }

  #whole(kind: Kind, parts: Parts): string {
    let record = `,["${kind}"`;
    for (let at = 0; at < parts.length; at++) record += `,${this.#add(parts, at)}`;
    return `${record}]`;
  }

  #edits(before: Parts, after: Parts, kind: Kind): string {
    let edits = '';
    const { length } = after;
    const splices = arePaired(before, after, kind)
      ? [{ from: 0, removed: length, to: 0, added: length }]
      : splicesBetween(before, after, kind);
    for (const { from, removed, to, added } of splices) {
      const paired = Math.min(removed, added);
      let start = 0;
      let tokens = '';
      for (let at = 0; at < paired; at++) {
        const old = before[from + at];
        const token = Object.is(old, after[to + at])
          ? undefined
          : this.#replace(old, after, to + at);
        if (token !== undefined) {
          tokens += `,${token}`;
          continue;
        }
        if (tokens) edits += `,[${to + start},${at - start}${tokens}]`;
        start = at + 1;
        tokens = '';
      }
      for (let at = paired; at < added; at++) tokens += `,${this.#add(after, to + at)}`;
      for (let at = paired; at < removed; at++) this.#drop(before[from + at]);
      if (tokens || removed > start) edits += `,[${to + start},${removed - start}${tokens}]`;
      if (removed !== added) this.burden += (before.length - from) / MOVES_PER_CHARACTER;
    }
    return edits;
  }

  /** Undefined if the stored part can stay. */
  #replace(old: unknown, parts: Parts, at: number): string | undefined {
    const part = parts[at];
    const growth = growthOf(old, part);
    if (growth !== undefined) {
      this.size += growth.length;
      return `["${APPEND}",${spell(growth)}]`;
    }
    const node = isObject(old) && isObject(part) && !this.#nodes.has(part) && this.#nodes.get(old);
    if (node && yieldsTo(part, node)) {
      node.parts = writtenParts(node);
      this.#nodes.delete(node.value);
      this.#nodes.set((node.value = part), node);
      this.#queue.push(node);
      return undefined;
    }
    this.#drop(old);
    return this.#add(parts, at);
  }

  #add(parts: Parts, at: number): string {
    const value = parts[at];
    this.size += sizeOf(value);
    if (!isObject(value)) {
      const token = value === undefined && !(at in parts) ? `["${HOLE}"]` : spell(value);
      if (token === undefined) throw unstorable();
      return token;
    }
    let node = this.#nodes.get(value);
    if (!node) {
      node = { id: this.#nextId++, kind: kindOf(value), value, parts: undefined, holders: 0 };
      this.#nodes.set(value, node);
      this.#queue.push(node);
    }
    node.holders++;
    return `[${node.id}]`;
  }

  #drop(part: unknown): void {
    this.size -= sizeOf(part);
    if (isObject(part)) this.#dropped.push(this.#nodes.get(part)!);
  }

  #release(): void {
    for (let node = this.#dropped.pop(); node; node = this.#dropped.pop()) {
      if (--node.holders > 0) continue;
      this.#nodes.delete(node.value);
      this.#loose.delete(node);
      for (const part of writtenParts(node)) this.#drop(part);
    }
  }
}

function writtenParts({ value, kind, parts }: Node): Parts {
  return parts === ITS_OWN ? partsOf(value, kind) : parts!;
}

/** Whether an object may take over a node's id. */
function yieldsTo(value: object, { kind, holders, parts, value: old }: Node): boolean {
  if (holders > 1 || !parts || kind === KIND.foreign || kind !== kindOf(value)) return false;
  if (kind !== KIND.object) return true;
  // The new head of a linked list holds the old one. With its id, it would rewrite the whole list.
  for (const key in value) if ((value as Record<string, unknown>)[key] === old) return false;
  return true;
}

const unstorable = (): Error => new Error('The value holds something that cannot be stored.');
