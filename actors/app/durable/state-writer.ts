import { crc32 } from 'node:zlib';
import { messageOf, TroupeError } from '../../../src/protocol/errors.ts';
import { PieceWriter, type Graph } from '../../../src/state/piece-writer.ts';
import { findUnstorable } from '../../../src/state/unstorable.ts';
import type { Write } from '../../../src/store/store.ts';
import { labelOf, type Identity } from '../contract/spec.ts';
import { inlineChild, type Checkpoint } from '../engine/checkpoint.ts';
import { standIn } from '../engine/references.ts';
import type { Fetched } from './read-actor.ts';
import {
  bodyOf,
  linksOf,
  numberedKey,
  prefixOf,
  type Chain,
  type Memory,
  type State,
} from './rows.ts';

const MAX_SIZE = 32 * 1024 * 1024;
/** An actor up to this many characters is one row, which each commit replaces. */
const ONE_ROW = 1024;
/** After growing in this many commits in a row, as streamed text does, half of that is the most. */
const GROWING = 8;
/** A chain costs memory and a second read, so an actor of up to this size gets one only once it is busy. */
const AT_FIRST = { size: 4096, snapshots: 4 };
/** What a row costs a reader besides its text, in characters. */
const ROW_BURDEN = 64;
/** Changes are not compacted before they cost this much, however small their snapshot is. */
const LEAST_BURDEN = 8192;

const OPTIONS = { standIn };

interface Open {
  writer: PieceWriter;
  chain: Chain;
  /** The length of the snapshot. */
  weight: number;
}

/** Turns each state of one actor into writes: a snapshot, then changes until they outweigh it. */
export class StateWriter {
  readonly #identity: Identity;
  /** Undefined while the actor is one row. */
  #open: Open | undefined;
  /** Of the last state. One that is over the limit already may still shrink. */
  #size = 0;
  #growing = 0;
  #snapshots = 0;

  constructor(identity: Identity) {
    this.#identity = identity;
  }

  /** Carries on from what was read, before anything has changed it. */
  resume({ head, links, row }: Fetched, memory: Memory, graph: Graph | undefined): void {
    if (head?.format === 2 && head.chain) {
      const writer = new PieceWriter({ standIn, graph });
      this.#open = { writer, chain: head.chain, weight: links[0]!.length };
      this.#size = writer.size;
    } else if (row.value.length * 8 > this.#limit) {
      const writer = new PieceWriter(OPTIONS);
      writer.write(stateOf(memory));
      this.#size = writer.size;
    }
  }

  /** Adds to `writes`, and returns the rest of the head. After a throw, it is of no further use. */
  write(memory: Memory, writes: Write[]): string {
    return (
      (this.#open && this.#change(this.#open, memory, writes)) ?? this.#snapshot(memory, writes)
    );
  }

  clear(): Write {
    const { name, key } = this.#identity;
    return { op: 'clear', space: linksOf(name), prefix: prefixOf(key) };
  }

  get #limit(): number {
    return this.#identity.spec.persist?.maxSize ?? MAX_SIZE;
  }

  get #oneRow(): number {
    if (!this.#open && this.#snapshots < AT_FIRST.snapshots) return AT_FIRST.size;
    return this.#growing < GROWING ? ONE_ROW : ONE_ROW / 2;
  }

  #outgrown({ size }: PieceWriter): boolean {
    return size > this.#limit && size > this.#size;
  }

  /** Undefined if a snapshot is called for. It is a snapshot, too, that decides on a refusal. */
  #change(open: Open, memory: Memory, writes: Write[]): string | undefined {
    const { writer, chain, weight } = open;
    let piece: string | undefined;
    try {
      piece = writer.write(stateOf(memory));
    } catch {
      return undefined;
    }
    const body = bodyOf(piece, memory.receipts?.takeNew());
    if (body === '') return this.#link(open, undefined, writes);
    chain[1] += Math.ceil(writer.burden) + body.length - (piece?.length ?? 0) + ROW_BURDEN;
    if (chain[1] > Math.max(weight, LEAST_BURDEN) || this.#outgrown(writer)) return undefined;
    this.#size = writer.size;
    return this.#link(open, body, writes);
  }

  #snapshot(memory: Memory, writes: Write[]): string {
    const { checkpoint, receipts } = memory;
    const writer = new PieceWriter(OPTIONS);
    let piece: string | undefined;
    try {
      piece = writer.write(stateOf(memory));
    } catch (cause) {
      throw unstorable(this.#identity, checkpoint, cause);
    }
    if (this.#outgrown(writer)) throw tooLarge(this.#identity, writer.size, this.#limit);
    this.#growing = writer.size > this.#size ? this.#growing + 1 : 0;
    this.#size = writer.size;
    receipts?.takeNew();
    const body = bodyOf(piece, receipts?.save());
    const small = body.length <= this.#oneRow;
    this.#snapshots++;
    if (this.#open || !small) writes.push(this.clear());
    this.#open = small ? undefined : { writer, chain: [0, 0, 0], weight: body.length };
    return this.#open ? this.#link(this.#open, body, writes) : body;
  }

  #link({ chain }: Open, body: string | undefined, writes: Write[]): string {
    if (body !== undefined) {
      const { name, key } = this.#identity;
      const value = `{${body}}`;
      writes.push({
        op: 'put',
        space: linksOf(name),
        key: numberedKey(prefixOf(key), chain[0]++),
        value,
      });
      chain[2] = crc32(value, chain[2]);
    }
    return `"chain":[${chain[0]},${chain[1]},${chain[2]}]`;
  }
}

const stateOf = ({ checkpoint, present }: Memory): State =>
  present.length > 0 ? [checkpoint, present] : [checkpoint];

function unstorable(identity: Identity, checkpoint: Checkpoint, cause: unknown): unknown {
  const what = `The state of the actor ${labelOf(identity)}`;
  const child = inlineChild(checkpoint.root);
  if (child !== undefined) {
    return new TroupeError(
      'ECONFIG',
      `${what} cannot be stored, as its child ${JSON.stringify(child)} was spawned from inline logic. ` +
        'Name the logic in setup({ actors }), and spawn it by that name.',
    );
  }
  let reason: string;
  try {
    const found = findUnstorable(checkpoint, standIn);
    if (!found) throw cause;
    reason = ` at ${found.path}: it is ${found.what}`;
  } catch (error) {
    reason = `: ${messageOf(error)}`;
  }
  return new TroupeError(
    'ECONFIG',
    `${what} cannot be serialized${reason}. Use plain objects, arrays, Date, Map and Set instead of ` +
      'functions and instances of classes.',
    { cause },
  );
}

function tooLarge(identity: Identity, size: number, limit: number): TroupeError {
  return new TroupeError(
    'ELIMIT',
    `The state of the actor ${labelOf(identity)} would take about ${size} bytes, over its limit of ` +
      `${limit}. Spread it over more actors, or raise persist.maxSize.`,
  );
}
