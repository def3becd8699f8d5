import { hasCode } from '../../protocol/errors.ts';
import { Fifo } from '../../system/fifo.ts';
import type { PostgresConnection } from './connection.ts';
import { postgresDown } from './errors.ts';
import { Overlap } from './overlap.ts';
import { batchOf, callOf, type Call, type Effect, type Step } from './steps.ts';
import type { Swap } from './swaps.ts';

/** A batch takes no further call once it has this many, or is this large. */
const BATCH = { calls: 1000, size: 4 * 1024 * 1024 };
/** Fewer calls than this are not split in two. */
const CROWD = 16;
/** What may wait in this process for a Postgres that is slow. */
const BUFFER_LIMIT = 256 * 1024 * 1024;

interface Waiting {
  call: Call;
  resolve(answer: never): void;
  reject(error: unknown): void;
}

const sizeOf = ({ bytes, plan }: Call): number => bytes + plan.length;

/**
 * Runs calls of one procedure in their order. Those that come while a batch is under way form the
 * next, so they share its round trip and its commit.
 */
export class Lane {
  readonly #queue = new Fifo<Waiting>();
  readonly #overlap = new Overlap();
  readonly #connection: PostgresConnection;
  readonly #procedure: string;
  #size = 0;
  #calls = 0;
  /** How many calls go one at a time, to find the one for which Postgres refused their batch. */
  #suspects = 0;
  #outages = 0;
  #busy = false;
  #latest: Promise<unknown> | undefined;

  constructor(connection: PostgresConnection, procedure: string) {
    this.#connection = connection;
    this.#procedure = procedure;
    connection.listeners.add({ down: () => this.#abandon() });
  }

  call<Answer>(effect: Effect, steps: Step[] | Swap): Promise<Answer> {
    if (!this.#connection.up) return Promise.reject(postgresDown());
    if (this.#size > BUFFER_LIMIT) return Promise.reject(postgresDown('is not keeping up'));
    const call = callOf(effect, steps);
    this.#size += sizeOf(call);
    this.#calls++;
    this.#wake();
    return (this.#latest = new Promise<Answer>((resolve, reject) => {
      this.#queue.push({ call, resolve, reject });
    }));
  }

  /** Resolves when the calls so far have ended, however they did. */
  async idle(): Promise<void> {
    await this.#latest?.catch(() => {});
  }

  /** It lets the event loop turn first, so that callers who have just been answered come along. */
  #wake(): void {
    if (this.#busy) return;
    this.#busy = true;
    this.#connection.options.environment.clock.defer(() => {
      const { size } = this.#queue;
      void this.#flush(this.#overlap.pays && size >= CROWD ? size / 2 : size);
    });
  }

  async #flush(wanted: number): Promise<void> {
    const { clock } = this.#connection.options.environment;
    const calls = this.#nextCalls(wanted);
    const [outages, sentAt] = [this.#outages, clock.now()];
    let answers: unknown[] = [];
    try {
      if (calls.length > 0) answers = await this.#connection.run(this.#procedure, batchOf(calls));
    } catch (error) {
      if (outages === this.#outages) this.#failed(calls.length, error);
    }
    const answered = outages === this.#outages ? answers.map(() => this.#shift()) : [];
    const overlapped = (this.#busy = this.#overlap.goesAhead(this.#queue.size, answered.length));
    const [answeredAt, callsThen] = [clock.now(), this.#calls];
    clock.defer(() => {
      const [trip, handling] = [answeredAt - sentAt, clock.now() - answeredAt];
      const returning = (this.#calls - callsThen) / Math.max(answered.length, 1);
      this.#overlap.note({ trip, handling, overlapped, returning });
    });

    if (overlapped) void this.#flush(this.#queue.size);
    else if (this.#queue.size > 0) this.#wake();
    else this.#latest = undefined;
    for (const [at, waiting] of answered.entries()) waiting.resolve(answers[at] as never);
  }

  #failed(calls: number, error: unknown): void {
    if (!hasCode(error, 'ESTORE')) this.#abandon();
    else if (calls === 1) this.#shift().reject(error);
    else this.#suspects = calls;
  }

  #nextCalls(wanted: number): Call[] {
    const most = Math.min(wanted, this.#suspects > 0 ? 1 : BATCH.calls);
    const calls: Call[] = [];
    for (let size = 0; calls.length < most && size < BATCH.size; size += sizeOf(calls.at(-1)!)) {
      calls.push(this.#queue.at(calls.length)!.call);
    }
    return calls;
  }

  #shift(): Waiting {
    const waiting = this.#queue.shift()!;
    this.#size -= sizeOf(waiting.call);
    if (this.#suspects > 0) this.#suspects--;
    return waiting;
  }

  #abandon(): void {
    this.#outages++;
    const error = postgresDown();
    while (this.#queue.size > 0) this.#shift().reject(error);
  }
}
