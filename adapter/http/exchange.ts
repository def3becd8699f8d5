import { STATUS_CODES } from 'node:http';

export type Field = [name: string, value: string];

/** A busy route answers with the same head again and again. */
let latest = { text: '', bytes: Buffer.alloc(0) };

/** A status and its headers. The transport adds the date and whatever frames the body. */
export class Head {
  readonly status: number;
  /** Lower-case names, and values with no line break. */
  readonly fields: readonly Field[];
  #bytes: Buffer | undefined;

  constructor(status: number, fields: readonly Field[]) {
    this.status = status;
    this.fields = fields;
  }

  /** As sent after "HTTP/1.1 ", less the last line break. A head that is kept is encoded once. */
  get bytes(): Buffer {
    if (this.#bytes) return this.#bytes;
    let text = `${this.status} ${STATUS_CODES[this.status] ?? 'Unknown'}`;
    for (const [name, value] of this.fields) text += `\r\n${name}: ${value}`;
    if (text !== latest.text) latest = { text, bytes: Buffer.from(text, 'latin1') };
    return (this.#bytes = latest.bytes);
  }

  get(name: string): string | undefined {
    return this.fields.find((field) => field[0] === name)?.[1];
  }

  with(...fields: Field[]): Head {
    return new Head(this.status, [...this.fields, ...fields]);
  }
}

export interface BodySink {
  /** The bytes are valid only during the call. */
  chunk(bytes: Uint8Array): void;
  end(): void;
}

/**
 * One request and its response: the HTTP half of a transport. All of HTTP is written against this.
 *
 * The handler either answers before it returns or calls `hold`. `query`, `header`, `headers` and
 * `receive` work only until it returns. Once the client has left, writing does nothing.
 */
export interface Exchange {
  readonly method: string;
  /** As it was sent, without the query. */
  readonly path: string;
  readonly secure: boolean;
  /** Whether the client left, or the response was cut, before the response was complete. */
  readonly aborted: boolean;
  /** With its question mark, or empty. */
  query(): string;
  header(name: string): string | undefined;
  /** With lower-case names, in the order they came. */
  headers(): Field[];
  /** Keeps the exchange open past the handler. `onAbort` runs if `aborted` becomes true. */
  hold(onAbort?: () => void): void;
  /** The peer's address. After `hold` it stays available for good. */
  address(): string;

  /** Delivers the request body, after `hold`. What arrives after the response is discarded. */
  receive(sink: BodySink): void;
  /** More chunks may follow, until the transport next yields. */
  pause(): void;
  resume(): void;

  /** A whole response. The bytes must not change afterwards. */
  send(head: Head, body: Uint8Array): void;
  /** A response with no body, such as that to HEAD, which may state the length of one. */
  sendHead(head: Head, length?: number): void;
  /** Begins a streamed response, after `hold`. The head leaves with the first chunk. */
  open(head: Head, length?: number): void;
  /** Await the promise, if there is one, before writing more. It also resolves on abort. */
  write(chunk: Uint8Array): Promise<void> | undefined;
  end(): void;
  /** Drops the connection, which tells the client that the response is incomplete. */
  cut(): void;
}

export type Handler = (exchange: Exchange) => void;

/** Answers with a whole body, or for HEAD with its length. */
export function answer(exchange: Exchange, head: Head, body: Uint8Array): void {
  if (exchange.method === 'HEAD') exchange.sendHead(head, body.byteLength);
  else exchange.send(head, body);
}

/** Answers in plain text, by default with the name of the status. */
export function answerText(exchange: Exchange, status: number, text?: string): void {
  const head = new Head(status, [
    ['content-type', 'text/plain; charset=utf-8'],
    ['cache-control', 'no-store'],
  ]);
  answer(exchange, head, Buffer.from(text ?? STATUS_CODES[status] ?? ''));
}
