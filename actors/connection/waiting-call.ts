import type { ConnectionEvent } from '../../machines/connection.ts';
import { detached } from '../../src/async/context.ts';
import { Cohort } from '../../src/system/cohort.ts';
import type { Clock } from '../../src/system/environment.ts';
import { parseText } from './parse-frame.ts';

interface Recipient {
  take(events: ConnectionEvent[], bytes: number): void;
}

/** A client's call that waits for the others which this turn of the event loop brings. */
export class WaitingCall {
  readonly #to: Recipient;
  readonly #text: string;
  #events: ConnectionEvent[] | undefined;
  #posted = false;

  constructor(to: Recipient, text: string) {
    this.#to = to;
    this.#text = text;
  }

  /** What only looked like a call is the app's. */
  parse(): ConnectionEvent[] {
    return (this.#events ??= parseText(this.#text, true) ?? [
      { type: 'message', data: new TextEncoder().encode(this.#text).buffer, isBinary: false },
    ]);
  }

  /** It may be called in another connection's callback, whose async context is not this one's. */
  post(): void {
    if (this.#posted) return;
    this.#posted = true;
    detached(() => this.#to.take(this.parse(), this.#text.length));
  }
}

export function callCohort(clock: Clock): Cohort<WaitingCall> {
  return new Cohort([(call) => call.parse(), (call) => call.post()], (run) => clock.defer(run));
}
