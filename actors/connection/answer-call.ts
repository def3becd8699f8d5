import type { ConnectionEvent } from '../../machines/connection.ts';
import { settle } from '../../src/async/awaitable.ts';
import { TroupeError } from '../../src/protocol/errors.ts';
import type { Connection } from './connection.ts';

const CALLS_IN_FLIGHT = 1000;

type Call = Extract<ConnectionEvent, { type: 'call' }>;

/** Calls start in the order they arrived, and each is answered when it is done. */
export function answerCall(connection: Connection, call: Call): void {
  const { id } = call;
  const pending = settle(
    () => invoke(connection, call),
    (result) => connection.control('reply', { id, result }),
    (error) => connection.control('failed', { id, ...connection.explain(error, call) }),
  );
  if (!pending) return;
  connection.callsInFlight++;
  void pending.then(() => connection.callsInFlight--);
}

function invoke(connection: Connection, { method, params }: Call): unknown {
  if (connection.callsInFlight >= CALLS_IN_FLIGHT) {
    throw new TroupeError(
      'ELIMIT',
      `A connection may have ${CALLS_IN_FLIGHT} calls under way. Wait for some to finish.`,
    );
  }
  const handler = connection.runtime.methods.get(method);
  if (handler) return handler(connection, params);
  throw new TroupeError(
    'ENOTFOUND',
    `Nothing serves ${JSON.stringify(method.slice(0, 80))}. Export its definition from src/actors.server.ts.`,
  );
}
