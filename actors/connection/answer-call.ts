import type { ConnectionEvent } from '../../machines/connection.ts';
import { isThenable } from '../../src/async/awaitable.ts';
import { TroupeError } from '../../src/protocol/errors.ts';
import type { Connection } from './connection.ts';

const CALLS_IN_FLIGHT = 1000;

type Call = Extract<ConnectionEvent, { type: 'call' }>;

/** Calls start in the order they arrived, and each is answered when it is done. */
export function answerCall(connection: Connection, call: Call): void {
  const { id } = call;
  const fail = (error: unknown): void =>
    connection.control('failed', { id, ...connection.explain(error, call) });
  const reply = (result: unknown): void => {
    try {
      connection.control('reply', { id, result });
    } catch (error) {
      fail(error);
    }
  };
  try {
    const result = invoke(connection, call);
    if (!isThenable(result)) return reply(result);
    connection.callsInFlight++;
    const ending = (answer: typeof reply) => (outcome: unknown) => {
      connection.callsInFlight--;
      answer(outcome);
    };
    void Promise.resolve(result).then(ending(reply), ending(fail));
  } catch (error) {
    fail(error);
  }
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
