import { writeMark } from '../../src/transport/writes.ts';
import type { Field, Head } from './exchange.ts';
import { isEventStream, type Reply } from './reply.ts';

const FLIGHT_LIMIT = 500;
const PRIVATE_PATH_LIMIT = 2000;
/** A render that hangs, or a long poll, must not hold the requests behind it for good. */
const WAIT_LIMIT = 3000;

type Follower = (reply: Reply | undefined) => void;

/**
 * Everything that the app can learn from a request, short of asking for its address. So two with
 * one key are the same to it, whichever header it knows people by. Undefined if it may not share.
 */
function flightKey(method: string, url: string, fields: Field[]): string | undefined {
  let key = `${method} ${url}`;
  for (const [name, value] of fields) {
    if (name === 'cookie' || name === 'authorization' || name === 'x-no-dedup') return undefined;
    if (name === 'accept' && value.includes('text/event-stream')) return undefined;
    key += `\n${name}:${value}`;
  }
  return key;
}

/** Whether a response is complete, and shows no sign of having been made for one visitor. */
function isShareable({ head, body, flow }: Reply): boolean {
  if (flow || isEventStream(head)) return false;
  for (const [name, value] of head.fields) {
    if (name === 'set-cookie' || name === 'vary' || name === 'www-authenticate') return false;
    if (name === 'cache-control' && /private|no-store/i.test(value)) return false;
    if (name.startsWith('content-security-policy') && /'nonce-/i.test(value)) return false;
  }
  // A policy may also be given in a <meta> element.
  const html = head.get('content-type')?.startsWith('text/html');
  return !html || !Buffer.from(body.buffer, body.byteOffset, body.byteLength).includes(' nonce=');
}

/** Whether a response says that a shared cache may give it to anyone. */
function isPublic(head: Head): boolean {
  const policy = head.get('cache-control') ?? '';
  return /(^|,)\s*(public\s*(,|$)|s-maxage="?0*[1-9])/i.test(policy) && !/no-cache/i.test(policy);
}

/** One render, and the identical requests that arrived during it. */
export class Flight {
  /** After a write, what this render has read may be out of date for a newcomer. */
  readonly mark = writeMark();
  /** Closes the flight to newcomers, and gives the reply back if it may be shared. */
  #close: ((reply: Reply | undefined) => Reply | undefined) | undefined;
  #followers: Follower[] | undefined;
  #expiry: NodeJS.Timeout | undefined;

  constructor(close: (reply: Reply | undefined) => Reply | undefined) {
    this.#close = close;
  }

  /** Resolves to the reply, or to undefined if the caller must render for itself. */
  follow(): Promise<Reply | undefined> {
    this.#expiry ??= setTimeout(() => this.land(undefined), WAIT_LIMIT);
    return new Promise((resolve) => (this.#followers ??= []).push(resolve));
  }

  get followed(): boolean {
    return this.#followers !== undefined;
  }

  /** Only the first call counts. Without a reply, it lets the followers go their own way. */
  land(reply: Reply | undefined): void {
    if (!this.#close) return;
    const shared = this.#close(reply);
    this.#close = undefined;
    if (!this.#followers) return;
    clearTimeout(this.#expiry);
    for (const follower of this.#followers) follower(shared);
  }
}

/** A request's part in sharing. */
export interface Seat {
  /** The render that it waits for, or the one that it makes for others. */
  follows?: Flight;
  leads?: Flight;
  /** Takes the reply that it rendered itself. */
  rendered?(reply: Reply): void;
}

/** The renders under way that others may share. No response is kept once one has landed. */
export class Flights {
  readonly #flights = new Map<string, Flight>();
  /** The paths whose latest anonymous response was not public, oldest first. */
  readonly #private = new Set<string>();
  readonly #publicOnly: boolean;

  constructor(publicOnly: boolean) {
    this.#publicOnly = publicOnly;
  }

  /** For a GET or a HEAD. */
  board(method: string, path: string, url: string, fields: Field[]): Seat | undefined {
    const key = flightKey(method, url, fields);
    if (!key) return undefined;
    if (!this.#publicOnly) return this.#seat(key);
    const seat = this.#private.has(path) ? {} : this.#seat(key);
    seat.rendered = (reply) => this.#learn(path, reply);
    return seat;
  }

  #seat(key: string): Seat {
    const flights = this.#flights;
    const ahead = flights.get(key);
    if (ahead?.mark === writeMark()) return { follows: ahead };
    if (!ahead && flights.size >= FLIGHT_LIMIT) return {};
    const leads: Flight = new Flight((reply) => {
      if (flights.get(key) === leads) flights.delete(key);
      return leads.followed && reply && this.#mayShare(reply) ? reply : undefined;
    });
    flights.set(key, leads);
    return { leads };
  }

  #mayShare(reply: Reply): boolean {
    return (!this.#publicOnly || isPublic(reply.head)) && isShareable(reply);
  }

  #learn(path: string, reply: Reply): void {
    const paths = this.#private;
    if (this.#mayShare(reply)) paths.delete(path);
    else if (paths.add(path).size > PRIVATE_PATH_LIMIT) paths.delete(paths.values().next().value!);
  }
}
