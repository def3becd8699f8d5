import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { detached } from '../../async/context.ts';
import { TroupeError } from '../../protocol/errors.ts';
import type { Clock } from '../../system/environment.ts';
import { Fifo } from '../../system/fifo.ts';
import type { Door } from './door.ts';
import { errorIn, type Batch, type Call } from './messages.ts';

/**
 * A batch leaves at the end of the turn, or at this size, so that the thread can start on it. To a thread
 * with nothing to do it leaves in a microtask.
 */
const BATCH = 32;
const SOON = Promise.resolve();

interface Waiting {
  resolve(result: never): void;
  reject(error: Error): void;
}

/** A connection to the store's thread. It keeps the process alive only while a call is under way. */
export class Line {
  readonly opened: Promise<void>;
  /** Set once the thread has hung up. */
  ended = false;
  readonly #closed: Promise<void>;
  readonly #port: MessagePort;
  readonly #clock: Clock;
  readonly #waiting = new Fifo<Waiting>();
  #batch: Call[] = [];
  #refusal: TroupeError | undefined;
  #closing = false;

  constructor(path: string, door: Door, clock: Clock) {
    const { port1, port2 } = detached(() => new MessageChannel());
    this.#port = port1;
    this.#clock = clock;
    this.opened = new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
    this.opened.catch((error: TroupeError) => (this.#refusal = error));
    this.#closed = new Promise((resolve) => port1.once('close', () => resolve(this.#end())));
    port1.on('message', (results: unknown[]) => this.#settle(results));
    door({ path, port: port2 });
  }

  call<Result>(call: Call): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.size === 0) this.#port.ref();
      this.#waiting.push({ resolve, reject });
      const size = this.#batch.push(call);
      if (size === BATCH) this.#flush();
      else if (this.#waiting.size === 1) void SOON.then(() => this.#flush());
      else if (size === 1) this.#clock.defer(() => this.#flush());
    });
  }

  /** Resolves when the calls so far have ended, and the file is closed if nobody else has it open. */
  close(): Promise<void> {
    this.#flush();
    this.#closing = true;
    this.#port.ref();
    this.#port.postMessage('close' satisfies Batch);
    return this.#closed;
  }

  #flush(): void {
    const calls = this.#batch;
    if (calls.length === 0) return;
    this.#batch = [];
    this.#port.postMessage({ now: this.#clock.now(), calls } satisfies Batch);
  }

  #settle(results: unknown[]): void {
    for (const result of results) {
      const waiting = this.#waiting.shift()!;
      const error = errorIn(result);
      if (error) waiting.reject(error);
      else waiting.resolve(result as never);
    }
    if (this.#waiting.size === 0 && !this.#closing) this.#port.unref();
  }

  #end(): void {
    this.ended = true;
    const error =
      this.#refusal ?? new TroupeError('EUNAVAILABLE', 'The store is restarting. Try again.');
    while (this.#waiting.size > 0) this.#waiting.shift()!.reject(error);
  }
}
