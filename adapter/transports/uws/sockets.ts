import type { SocketOptions } from '../../../src/transport/socket-options.ts';
import {
  UNHEARD,
  type Socket,
  type SocketEvents,
  type Upgrade,
} from '../../../src/transport/transport.ts';
import { Head } from '../../http/exchange.ts';
import type { ProxySettings } from '../../http/proxy.ts';
import { addressToText } from '../address.ts';
import { describeUpgrade } from '../handshake.ts';
import type { SocketBehavior, Uws, UwsRequest, UwsResponse } from './api.ts';
import { fieldsOf, queryOf } from './request.ts';

export interface SocketSetup {
  options: SocketOptions;
  proxy: ProxySettings;
  secure: boolean;
  upgrade: Upgrade;
}

/** uWebSockets.js reads its limits as 32-bit integers. */
const int32 = (limit: number): number => Math.min(limit, 2 ** 31 - 1);

/**
 * Outside its own callback, uWebSockets.js 20.57 ends an upgrade by reading memory that the upgrade has
 * freed, and closes the socket if that was reused meanwhile (uNetworking/uWebSockets#1929). So nothing
 * is done with the socket until the upgrade has returned.
 */
function openAfter(upgrade: (events: SocketEvents) => void, events: SocketEvents): void {
  let socket: Socket | undefined;
  upgrade({
    ...UNHEARD,
    opened: (opened) => void (socket = opened),
    closed: () => (socket = undefined),
  });
  if (socket) events.opened(Object.assign(socket, { events }));
  else events.aborted();
}

function shakeHands(
  response: UwsResponse,
  request: UwsRequest,
  context: unknown,
  setup: SocketSetup,
): void {
  const key = request.getHeader('sec-websocket-key');
  const extensions = request.getHeader('sec-websocket-extensions');
  const facts = {
    fields: fieldsOf(request),
    url: request.getUrl() + queryOf(request),
    peer: addressToText(response.getRemoteAddress()),
    secure: setup.secure,
  };
  let waiting: SocketEvents | undefined;
  let inCallback = true;
  let over = false;
  function answer(writes: () => void): void {
    if (over) return;
    over = true;
    response.cork(writes);
  }
  response.onAborted(() => {
    over = true;
    waiting?.aborted();
  });
  const events = setup.upgrade({
    ...describeUpgrade(facts, setup.proxy),
    accept(protocol = '', accepted, headers) {
      waiting = accepted;
      const upgrade = (events: SocketEvents): void =>
        answer(() => {
          if (headers) response.writeStatus(new Head(101, headers).bytes);
          response.upgrade({ events }, key, protocol, extensions, context);
        });
      // A promise may settle while another connection's request is being parsed. An upgrade at
      // that moment would be taken for that connection's, so it waits for a turn of its own.
      if (inCallback) upgrade(accepted);
      else setImmediate(() => over || openAfter(upgrade, accepted));
    },
    refuse: (status, text) =>
      answer(() => {
        response.writeStatus(
          new Head(status, [['content-type', 'text/plain; charset=utf-8']]).bytes,
        );
        response.end(text, true);
      }),
  });
  waiting ??= events;
  inCallback = false;
}

/** The runtime gets the native socket itself. All that one costs here is its `events` field. */
export function socketBehavior(uws: Uws, setup: SocketSetup): SocketBehavior {
  const { compression, idleTimeout, maxBackpressure, maxPayloadLength } = setup.options;
  return {
    maxPayloadLength: int32(maxPayloadLength),
    idleTimeout,
    maxBackpressure: int32(maxBackpressure),
    closeOnBackpressureLimit: true,
    compression: compression === true ? uws.SHARED_COMPRESSOR : Number(compression),
    sendPingsAutomatically: setup.options.sendPingsAutomatically,
    upgrade: (response, request, context) => shakeHands(response, request, context, setup),
    open: (socket) => socket.events.opened(socket),
    message: (socket, data, isBinary) => socket.events.message(data, isBinary),
    dropped: (socket) => socket.events.dropped(),
    drain: (socket) => socket.events.drained(),
    close: (socket, code, reason) => socket.events.closed(code, reason),
  };
}
