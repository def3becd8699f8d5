import type { EventObject, StateValue } from 'xstate';
import type { TraceMark } from '../../../src/async/tracing.ts';
import type { AsyncContext } from '../../../src/async/context.ts';
import type { Cancel, Clock } from '../../../src/system/environment.ts';
import { TroupeError, type WireError } from '../../../src/protocol/errors.ts';
import type { User } from '../../hooks.ts';

export const DEFAULT_TIMEOUT = 10_000;

/** The code with which a node hands back a message for an actor that it does not run. */
export const MOVED = 'EMOVED';

/** Stands for this node in a `watch`, whatever its id is or becomes. */
export const HERE = '';

export interface Reply {
  /** Whether nobody waits any more. */
  settled: boolean;
  resolve(value?: unknown): void;
  reject(error: unknown): void;
}

/** One tab that watches, or one `watch()` on a server. */
export interface Viewer {
  /** Its connection's id. */
  id: string;
  user: User;
  /** Its key among the receipts. */
  client: string;
  /** The server's own watch: it gets the shared view alone, and the machine is not told of it. */
  unseen?: boolean;
  /** Whether it takes patches that append to a string. */
  append?: boolean;
}

/** What makes a client's event apply once, and in its order. See `SendParams`. */
export interface Ticket {
  viewer: string;
  client: string;
  seq: number;
  after: number;
  age: number | undefined;
}

export interface EventMessage {
  type: 'event';
  event: EventObject;
  wantsView?: boolean;
  /** The view is to be this user's. */
  user?: User | undefined;
  until?: StateValue[] | undefined;
  id?: string | undefined;
  ticket?: Ticket;
}

/** The oldest stored messages of one pair of actors, in order. It is answered with an `Intake`. */
export interface LettersMessage {
  type: 'letters';
  /** What the keys of their rows start with. */
  route: string;
  letters: { row: string; event: EventObject; trace?: TraceMark }[];
  /** On notices of refusal: the life of the actor that they are for. They create no actor. */
  life?: string | undefined;
}

export interface Intake {
  /** How many of the letters are applied and stored. */
  taken: number;
  /** Why the next one was not. */
  refusal?: WireError;
  /** The state that they led to cannot be stored, so none was taken. */
  unstorable?: WireError;
}

export type Message = (
  | EventMessage
  | LettersMessage
  | { type: 'create'; input: unknown }
  | { type: 'view'; user: User | undefined }
  | { type: 'watch'; node: string; viewers: Viewer[] }
  | { type: 'unwatch'; id: string }
  /** Forgets another node's viewers, in turn with that node's messages. */
  | { type: 'evict'; node: string }
  | { type: 'wake' }
  | { type: 'delete' }
  /** What the actor has set in motion itself. */
  | { type: 'task'; run(): void }
) & {
  reply?: Reply;
  /** Its sender's, from when it first has to wait, however often it is queued. */
  context?: AsyncContext;
  timeout?: number;
  /** On a message from another node: the seat that it takes this node to have. */
  token?: number;
};

/** Posts a message and waits for its answer. An answer given at once costs no timer. */
export function request<Value>(
  clock: Clock,
  message: Message,
  post: (message: Message) => void,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    let cancel: Cancel = () => {};
    const settling = (settle: (outcome: never) => void) => (outcome: unknown) => {
      reply.settled = true;
      cancel();
      settle(outcome as never);
    };
    const reply: Reply = { settled: false, resolve: settling(resolve), reject: settling(reject) };
    const { timeout = DEFAULT_TIMEOUT } = message;
    message.reply = reply;
    post(message);
    if (reply.settled) return;
    cancel = clock.after(timeout, () => {
      const late = `The actor did not answer within ${timeout} ms. An event may have been applied.`;
      reply.reject(new TroupeError('ETIMEOUT', late));
    });
  });
}

export function moved(): TroupeError {
  return new TroupeError(MOVED, 'The actor does not run on this server.');
}

export function missing(name: string): TroupeError {
  return new TroupeError('ENOTFOUND', `There is no such ${name}.`);
}

export function stopping(): TroupeError {
  return new TroupeError('ESTOPPED', 'The server is stopping or reloading. Try again.');
}

export function interrupted(cause?: unknown): TroupeError {
  return new TroupeError(
    'EUNAVAILABLE',
    'The actor is moving to another server, or its server is cut off. Try again in a few seconds.',
    { cause },
  );
}
