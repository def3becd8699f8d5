import type { Socket as Connection } from 'node:net';
import type { WebSocket } from 'ws';
import type { SocketOptions } from '../../../src/transport/socket-options.ts';
import { DROPPED, type Payload, type SendStatus } from '../../../src/transport/transport.ts';
import type { Socket, SocketEvents } from '../../../src/transport/transport.ts';
import { addressToBytes, plainAddress } from '../address.ts';
import { toBytes, type Lanes, type Member } from './lanes.ts';

const QUEUED = 0;
const WRITTEN = 1;
const NO_CODE = 1005;
const ABNORMAL = 1006;
/** What fits in a control frame, and in a close frame after its code. */
const PING_LIMIT = 125;
const REASON_LIMIT = 123;
const NOTHING = Buffer.alloc(0);

const toArrayBuffer = (bytes: Uint8Array): ArrayBuffer => new Uint8Array(bytes).buffer;

/** RFC 6455, section 7.4. `ws` throws on any other. */
function isSendable(code: number): boolean {
  return (
    (code >= 1000 && code <= 1003) ||
    (code >= 1007 && code <= 1014) ||
    (code >= 3000 && code <= 4999)
  );
}

/** Seconds before the idle timeout at which the ping goes out. */
const pingMargin = (idleTimeout: number): number => Math.min(16, idleTimeout / 2);

/** A `ws` socket that behaves as one of uWebSockets.js does. */
export class NodeSocket implements Socket, Member {
  readonly #ws: WebSocket;
  readonly #connection: Connection;
  readonly #address: string;
  readonly #events: SocketEvents;
  readonly #options: SocketOptions;
  readonly #lanes: Lanes;
  readonly #joined = new Set<string>();
  #idle: NodeJS.Timeout | undefined;
  #lastChance: NodeJS.Timeout | undefined;
  #backlogged = false;
  #overflowed = false;
  #closed = false;

  constructor(
    ws: WebSocket,
    connection: Connection,
    events: SocketEvents,
    options: SocketOptions,
    lanes: Lanes,
  ) {
    this.#ws = ws;
    this.#connection = connection;
    this.#address = plainAddress(connection.remoteAddress);
    this.#events = events;
    this.#options = options;
    this.#lanes = lanes;
    ws.on('message', (data: Buffer, isBinary) => {
      if (!this.#closed) events.message(toArrayBuffer(data), isBinary);
    });
    // `ws` has already sent the close frame that names the fault.
    ws.on('error', () => this.#finish(ABNORMAL, NOTHING));
    ws.on('close', (code, reason) => this.#finish(code, reason));
    if (options.idleTimeout > 0) this.#watchForSilence();
  }

  send(message: Payload, isBinary = false, compress = false): SendStatus {
    return this.deliver(toBytes(message), isBinary, compress);
  }

  sendFirstFragment(message: Payload, isBinary = false, compress = false): SendStatus {
    return this.deliver(toBytes(message), isBinary, compress, false);
  }

  sendFragment(message: Payload, compress = false): SendStatus {
    return this.deliver(toBytes(message), false, compress, false);
  }

  sendLastFragment(message: Payload, compress = false): SendStatus {
    return this.deliver(toBytes(message), false, compress);
  }

  deliver(bytes: Buffer, binary: boolean, compress: boolean, fin = true): SendStatus {
    const { maxBackpressure } = this.#options;
    if (this.#overflowed || (maxBackpressure > 0 && this.#ws.bufferedAmount > maxBackpressure)) {
      // This may be the middle of a fan-out, so the socket is closed after it.
      if (!this.#overflowed) setImmediate(() => this.close());
      this.#overflowed = true;
      this.#events.dropped();
      return DROPPED;
    }
    this.#ws.send(bytes, { binary, compress, fin }, this.#flushed);
    if (this.#connection.writableLength === 0) return WRITTEN;
    this.#backlogged = true;
    return QUEUED;
  }

  ping(message: Payload = ''): SendStatus {
    this.#ws.ping(toBytes(message).subarray(0, PING_LIMIT));
    return WRITTEN;
  }

  subscribe(lane: string): boolean {
    this.#joined.add(lane);
    this.#lanes.join(lane, this);
    return true;
  }

  unsubscribe(lane: string): boolean {
    this.#lanes.leave(lane, this);
    return this.#joined.delete(lane);
  }

  publish(lane: string, message: Payload, isBinary?: boolean, compress?: boolean): boolean {
    return this.#lanes.publish(lane, message, isBinary, compress, this);
  }

  /** Corked bytes would count against `maxBackpressure` although the client is not behind. */
  cork(writes: () => void): this {
    writes();
    return this;
  }

  getBufferedAmount(): number {
    return this.#ws.bufferedAmount;
  }

  getRemoteAddress(): ArrayBuffer {
    return addressToBytes(this.#address);
  }

  getRemoteAddressAsText(): ArrayBuffer {
    return toArrayBuffer(Buffer.from(this.#address));
  }

  end(code = NO_CODE, reason: Payload = ''): void {
    const bytes = toBytes(reason).subarray(0, REASON_LIMIT);
    if (isSendable(code)) this.#ws.close(code, bytes);
    else this.#ws.close();
    this.#finish(code, bytes);
  }

  close(): void {
    this.#ws.terminate();
    this.#finish(ABNORMAL, NOTHING);
  }

  readonly #flushed = (): void => {
    if (!this.#backlogged || this.#closed || this.#ws.bufferedAmount > 0) return;
    this.#backlogged = false;
    this.#events.drained();
  };

  #watchForSilence(): void {
    const { idleTimeout, sendPingsAutomatically } = this.#options;
    const margin = pingMargin(idleTimeout);
    const nearlyIdle = (): void => {
      if (sendPingsAutomatically) this.#ws.ping();
      this.#lastChance = setTimeout(() => this.close(), margin * 1000).unref();
    };
    this.#idle = setTimeout(nearlyIdle, (idleTimeout - margin) * 1000).unref();
    this.#connection.on('data', () => {
      clearTimeout(this.#lastChance);
      if (!this.#closed) this.#idle?.refresh();
    });
  }

  #finish(code: number, reason: Buffer): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#idle);
    clearTimeout(this.#lastChance);
    for (const lane of this.#joined) this.unsubscribe(lane);
    this.#events.closed(code, toArrayBuffer(reason));
  }
}
