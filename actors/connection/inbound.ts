import type { ConnectionEvent } from '../../machines/connection.ts';
import { detached } from '../../src/async/context.ts';
import type { Socket, SocketEvents } from '../../src/transport/transport.ts';
import { noteWrite } from '../../src/transport/writes.ts';
import { Backlog } from './backlog.ts';
import type { Connection } from './connection.ts';
import { looksLikeCall, parseFrame } from './parse-frame.ts';
import { WaitingCall } from './waiting-call.ts';

/** Frames may pile up behind an asynchronous subscription until they reach either limit. */
const WAITING_FRAMES = 20_000;
const WAITING_BYTES = 4 * 1024 * 1024;

/** It takes 60% of the time of `slice`. */
function copyOf(bytes: Uint8Array): ArrayBuffer {
  const copy = new ArrayBuffer(bytes.length);
  new Uint8Array(copy).set(bytes);
  return copy;
}

/**
 * Turns a transport's callbacks into messages for the connection's actor. A drain or a close may be
 * reported in the async context of whoever wrote to the socket, which its hooks must not inherit.
 */
export class Inbound implements SocketEvents {
  readonly #connection: Connection;
  #waitingBytes = 0;
  /** Nothing that the client sends later may overtake it. */
  #call: WaitingCall | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  aborted(): void {
    this.#connection.actor.signal({ type: 'aborted' });
  }

  opened(socket: Socket): void {
    const connection = this.#connection;
    if (connection.actor.stopped) return socket.close();
    connection.socket = socket;
    connection.runtime.connections.opened(connection);
    connection.actor.signal({ type: 'opened' });
  }

  message(data: ArrayBuffer, isBinary: boolean): void {
    const { v1, runtime } = this.#connection;
    const bytes = new Uint8Array(data);
    if (v1 && !isBinary && looksLikeCall(bytes)) {
      const call = new WaitingCall(this, Buffer.from(data).toString());
      const { calls } = runtime.connections;
      this.#call?.post();
      calls.add((this.#call = call));
      if (calls.full) calls.run();
      return;
    }
    const { length } = bytes;
    const events = isBinary ? undefined : parseFrame(data, v1, bytes);
    const message = events ?? [{ type: 'message', data: copyOf(bytes), isBinary }];
    this.#call?.post();
    this.take(message, length);
  }

  /** The events of one frame. */
  take(events: ConnectionEvent[], bytes: number): void {
    const { actor, runtime } = this.#connection;
    this.#call = undefined;
    noteWrite();
    this.#waitingBytes = actor.depth === 0 ? 0 : this.#waitingBytes + bytes;
    const byteLimit = Math.max(WAITING_BYTES, runtime.sockets.maxPayloadLength);
    if (actor.depth >= WAITING_FRAMES || this.#waitingBytes > byteLimit) {
      return actor.signal({ type: 'flooded' });
    }
    for (const event of events) this.#post(event);
  }

  dropped(): void {
    this.#connection.fellBehind();
  }

  drained(): void {
    const { socket } = this.#connection;
    if (socket instanceof Backlog) socket.advance();
    detached(() => this.#connection.actor.signal({ type: 'drained' }));
  }

  closed(code: number, reason: ArrayBuffer): void {
    const connection = this.#connection;
    if (connection.socket instanceof Backlog) connection.socket.discard();
    connection.socket = undefined;
    connection.runtime.connections.closed(connection);
    this.#call?.post();
    detached(() => {
      connection.actor.signal({ type: 'disconnected' });
      this.#post({ type: 'closed', code, reason: reason.slice(0) });
    });
  }

  #post(event: ConnectionEvent): void {
    const { actor } = this.#connection;
    if (event.type === 'ping') actor.signal(event);
    else if (!actor.stopped) actor.send(event);
  }
}
