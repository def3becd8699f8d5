import { captureContext, type AsyncContext } from '../async/context.ts';
import type { Clock } from './environment.ts';
import { Fifo } from './fifo.ts';

export const DEFAULT_CAPACITY = 10_000;

/** Messages handled in a row before the event loop gets a turn. */
const TURN = 1024;

export interface Receiver<Message> {
  /** Must not throw. */
  receive(message: Message): void;
  /** Asked before a message. With true, that message waits for the next turn of the event loop. */
  yields?(): boolean;
  /** For messages that keep their sender's context themselves. Asked only of one that has to wait. */
  contextOf?(message: Message): AsyncContext;
}

interface Waiting<Message> {
  message: Message;
  context: AsyncContext;
}

/**
 * Hands messages to a receiver one at a time and in order, each in the async context of its sender.
 * An idle mailbox does so before `post` returns, and holds no queue.
 */
export class Mailbox<Message> {
  readonly #receiver: Receiver<Message>;
  readonly #clock: Clock;
  readonly #capacity: number;
  #messages: Fifo<Waiting<Message>> | undefined;
  #signals: Fifo<Waiting<Message>> | undefined;
  #running = false;
  #paused = false;
  #waking = false;
  #held = false;
  #suspended = false;

  constructor(receiver: Receiver<Message>, clock: Clock, capacity: number = DEFAULT_CAPACITY) {
    this.#receiver = receiver;
    this.#clock = clock;
    this.#capacity = capacity;
  }

  get depth(): number {
    return (this.#messages?.size ?? 0) + (this.#signals?.size ?? 0);
  }

  /** Returns false, and keeps nothing, when the mailbox is full. */
  post(message: Message): boolean {
    if (this.#running || this.#held || this.#suspended || this.#yields()) {
      this.#messages ??= new Fifo();
      if (this.#messages.size >= this.#capacity) return false;
      this.#messages.push(this.#waiting(message));
    } else {
      this.#run(message);
    }
    return true;
  }

  /**
   * Posts ahead of ordinary messages, past `hold` and past the capacity. It is for what the actor
   * itself set in motion, such as timers and the results of its own work.
   */
  signal(message: Message): void {
    if (this.#running || this.#suspended || this.#yields()) {
      (this.#signals ??= new Fifo()).push(this.#waiting(message));
    } else {
      this.#run(message);
    }
  }

  /** While held, only signals are handled. */
  hold(held: boolean): void {
    this.#held = held;
    if (!this.#running) this.#drain();
  }

  /** While suspended, nothing is handled. */
  suspend(suspended: boolean): void {
    this.#suspended = suspended;
    if (!this.#running) this.#drain();
  }

  /** If it only waits for the next turn of the event loop, it handles at least one message now. */
  resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#drain();
  }

  /** Empties the mailbox and returns what was waiting. */
  clear(): Message[] {
    const waiting = [...(this.#signals?.takeAll() ?? []), ...(this.#messages?.takeAll() ?? [])];
    return waiting.map(({ message }) => message);
  }

  #waiting(message: Message): Waiting<Message> {
    return { message, context: this.#receiver.contextOf?.(message) ?? captureContext() };
  }

  #next(): Waiting<Message> | undefined {
    if (this.#suspended) return undefined;
    return this.#signals?.shift() ?? (this.#held ? undefined : this.#messages?.shift());
  }

  #run(message: Message): void {
    this.#running = true;
    this.#receiver.receive(message);
    if (this.#messages || this.#signals) this.#drain();
    else this.#running = false;
  }

  #drain(): void {
    this.#running = true;
    for (let left = TURN, next = this.#next(); next; next = this.#next()) {
      next.context.runInAsyncScope(this.#receiver.receive, this.#receiver, next.message);
      if (--left === 0) return this.#pause();
      if (this.depth > 0 && this.#yields()) return;
    }
    this.#running = false;
    if (this.depth === 0) this.#messages = this.#signals = undefined;
  }

  #yields(): boolean {
    if (!this.#receiver.yields?.()) return false;
    this.#pause();
    return true;
  }

  #pause(): void {
    this.#running = this.#paused = true;
    if (this.#waking) return;
    this.#waking = true;
    this.#clock.defer(() => {
      this.#waking = false;
      this.resume();
    });
  }
}
