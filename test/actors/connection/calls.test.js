import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from 'vitest';
import { TRANSPORTS } from '../../adapter/http/support.js';
import { serveSockets } from './support.js';

const call = (id, params) => ({ type: 'troupe:call', id, method: 'note', params });

describe.each(TRANSPORTS)('calls that wait for the end of their turn, on %s', (transport) => {
  /** `seen` has what reached the method `note` and the hooks. `burst` sends frames in one write. */
  async function start(note = (params) => params) {
    const seen = [];
    const hooks = {
      message: (_ws, { data }) => void seen.push(Buffer.from(data).toString()),
      close: () => void seen.push('closed'),
    };
    const server = await serveSockets(transport, { hooks });
    server.host.runtime.methods.set('note', (_connection, params) => void seen.push(note(params)));
    async function connect() {
      const ws = await server.connect({ protocol: 'troupe.v1' });
      return (...frames) => {
        ws._socket.cork();
        for (const frame of frames) {
          if (frame === 'close') ws.close();
          else ws.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
        }
        ws._socket.uncork();
      };
    }
    return { seen, connect };
  }

  test('are overtaken by no later frame, nor by a close', async () => {
    const { seen, connect } = await start();
    const many = Array.from({ length: 70 }, (_, n) => n);
    (await connect())(call(0, 'a'), 'b', ...many.map((n) => call(n + 1, n)), 'close');
    await expect.poll(() => seen).toEqual(['a', 'b', ...many, 'closed']);
  });

  test('leave to the app what only begins like one', async () => {
    const { seen, connect } = await start();
    const odd = ['{"type":"troupe:call", é', '{"type":"troupe:call","id":"mine"}'];
    (await connect())(odd[0], call(1, 'a'), odd[1]);
    await expect.poll(() => seen).toEqual([odd[0], 'a', odd[1]]);
  });

  test("do not run in each other's async context", async () => {
    const visitor = new AsyncLocalStorage();
    const { seen, connect } = await start((name) => {
      const found = visitor.getStore() ?? name;
      visitor.enterWith(name);
      return found;
    });
    const names = ['a', 'b', 'c'];
    const tabs = await Promise.all(names.map(connect));
    tabs.forEach((burst, at) => burst(call(1, names[at])));
    await expect.poll(() => seen.toSorted((a, b) => a.localeCompare(b))).toEqual(names);
  });
});
