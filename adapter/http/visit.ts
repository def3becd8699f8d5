import { setImmediate as nextTurn } from 'node:timers/promises';
import { noteWrite } from '../../src/transport/writes.ts';
import type { Flight, Flights, Seat } from './dedupe.ts';
import { deliver } from './deliver.ts';
import { answerText, type Exchange } from './exchange.ts';
import { abortRequest, createRequest, type IncomingRequest } from './incoming-request.ts';
import { acceptedCodings, type Coding } from './negotiate.ts';
import { forwardedAddress, originOf, type ProxySettings } from './proxy.ts';
import { ignore, isEventStream, readReply, type Flow, type Reply } from './reply.ts';
import { RequestBody, type BodyLimit } from './request-body.ts';

export type Respond = (request: Request, getClientAddress: () => string) => Promise<Response>;

/** What all visits to one server share. */
export interface Site {
  proxy: ProxySettings;
  bodyLimit: BodyLimit;
  compress: boolean;
  /** The GET event streams that are open. They never finish, so shutdown has to end them. */
  eventStreams: Set<Exchange>;
  report(error: unknown, exchange: Exchange): void;
}

/** One request that the app answers: from the exchange to a `Request`, and its `Response` back. */
export class Visit {
  readonly #exchange: Exchange;
  readonly #site: Site;
  readonly #writes: boolean;
  #request: IncomingRequest | undefined;
  #body: RequestBody | undefined;
  #flight: Flight | undefined;
  #flow: Flow | undefined;
  #forwarded: string | undefined;

  constructor(exchange: Exchange, site: Site) {
    this.#exchange = exchange;
    this.#site = site;
    this.#writes = exchange.method !== 'GET' && exchange.method !== 'HEAD';
  }

  /** Must be called before the handler returns. With `flights`, the render may be shared. */
  begin(respond: Respond, flights?: Flights): void {
    const exchange = this.#exchange;
    const { proxy, bodyLimit, compress } = this.#site;
    const { method, path } = exchange;
    const origin = originOf(proxy, (name) => exchange.header(name), exchange.secure);
    if (!origin || !path.startsWith('/')) return answerText(exchange, 400);
    const url = origin + path + exchange.query();
    const headers = exchange.headers();
    const codings = compress ? acceptedCodings(exchange.header('accept-encoding')) : undefined;
    if (proxy.addressHeader) {
      const values = headers.filter(([name]) => name === proxy.addressHeader);
      this.#forwarded = values.map(([, value]) => value).join(', ');
    }

    exchange.hold(() => this.#abandon());
    this.#body = RequestBody.of(exchange, bodyLimit);
    try {
      this.#request = createRequest(method, url, headers, this.#body?.stream);
    } catch {
      return answerText(exchange, 400);
    }

    const seat = this.#writes ? undefined : flights?.board(method, path, url, headers);
    this.#flight = seat?.leads;
    void this.#answer(this.#request, respond, seat, codings);
  }

  async #answer(
    request: Request,
    respond: Respond,
    seat: Seat | undefined,
    codings: readonly Coding[] | undefined,
  ): Promise<void> {
    const exchange = this.#exchange;
    const body = this.#body;
    try {
      let reply = seat?.follows && (await seat.follows.follow());
      if (exchange.aborted) return;
      if (!reply) {
        reply = await readReply(await respond(request, () => this.#clientAddress()));
        seat?.rendered?.(reply);
      }
      // The client may act on the first byte of the answer, or on its last.
      if (this.#writes) noteWrite();
      this.#flow = reply.flow;
      this.#flight?.land(reply);
      // A small body is in the packet that is being parsed. Once it is in, it stays readable.
      if (body && !body.settled) await nextTurn();
      if (body?.tooLarge && reply.head.status === 500) return answerText(exchange, 413);
      const sending = exchange.aborted ? undefined : this.#send(reply, codings);
      if (sending) await sending;
    } catch (error) {
      this.#fail(error);
    } finally {
      this.#release();
    }
  }

  #send(reply: Reply, codings: readonly Coding[] | undefined): Promise<void> | void {
    const endless = reply.flow && this.#exchange.method === 'GET' && isEventStream(reply.head);
    if (endless) this.#site.eventStreams.add(this.#exchange);
    return deliver(this.#exchange, reply, codings);
  }

  #clientAddress(): string {
    // What the app makes now may depend on who asked.
    this.#flight?.land(undefined);
    if (this.#forwarded === undefined) return this.#exchange.address();
    return forwardedAddress(this.#site.proxy, this.#forwarded);
  }

  #fail(error: unknown): void {
    const tooLarge = this.#body?.tooLarge;
    // A route that stops because its client left has done nothing wrong.
    if (
      !tooLarge &&
      !(error instanceof Error && error.name === 'AbortError' && this.#exchange.aborted)
    ) {
      this.#site.report(error, this.#exchange);
    }
    answerText(this.#exchange, tooLarge ? 413 : 500);
  }

  /** The client has left. */
  #abandon(): void {
    this.#body?.fail(
      new DOMException('The client left before it had sent the whole body.', 'AbortError'),
    );
    this.#release();
    if (this.#request) abortRequest(this.#request);
  }

  #release(): void {
    if (this.#writes) noteWrite();
    this.#flight?.land(undefined);
    if (this.#body?.settled === false) {
      this.#body.fail(
        new Error('The response was sent before the request body arrived. Read the body first.'),
      );
    }
    if (!this.#flow) return;
    this.#site.eventStreams.delete(this.#exchange);
    this.#flow.reader.cancel().catch(ignore);
  }
}
