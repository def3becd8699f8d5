// The app that wrote the samples. Its names, keys and machines are part of them, so only add to it.
import { assign, createMachine, fromPromise, sendParent, setup } from 'xstate';
import { z } from 'zod';
import {
  createBus,
  defineEventLog,
  defineQueue,
  defineSchedule,
  idempotency,
  webhook,
} from '../../actors/bus/index.ts';
import {
  defineActor,
  defineChannel,
  defineRooms,
  sendToActor,
  TroupeError,
  update,
} from '../../actors/index.ts';
import { createHost } from '../../adapter/host.ts';
import { MemoryTransport } from '../../adapter/tools/testing/memory-transport.ts';
import { openPorts } from '../../adapter/ports.ts';
import { realClock, realEnvironment } from '../../src/system/environment.ts';
import { pack } from '../../src/protocol/values.ts';
import { defaultSocketOptions } from '../../src/transport/socket-options.ts';

export const WRITTEN_AT = Date.UTC(2025, 0, 1);
const MINUTE = 60_000;
/** Redis and BullMQ go by the real time, so what must last gets this, and what must not gets SOON. */
export const CENTURY = 100 * 365 * 24 * 60 * MINUTE;
export const SOON = 3000;

export const rich = () => ({
  text: 'naïve "é" 💡\n',
  date: new Date(WRITTEN_AT),
  map: new Map([['a', new Set([1, 2])]]),
  big: 2n ** 70n,
  bytes: new Uint8Array([0, 255]),
  nothing: undefined,
});

const note = (text) => update(({ context, event }) => context.notes.push(text(event)));

const reminder = createMachine({
  context: ({ input }) => input,
  initial: 'waiting',
  states: {
    waiting: { after: { [MINUTE]: 'rung' } },
    rung: { entry: sendParent(({ context }) => ({ type: 'note', text: context.text })) },
  },
});

const orderMachine = (charge) =>
  setup({ actors: { reminder, charge: fromPromise(charge) } }).createMachine({
    context: { notes: [], rich: rich() },
    entry: assign({
      reminder: ({ spawn }) => spawn('reminder', { input: { text: 'reminded' } }),
    }),
    type: 'parallel',
    on: {
      note: { actions: note(({ text }) => text) },
      'viewer.left': { actions: note(({ id }) => `${id} left`) },
    },
    states: {
      offer: { initial: 'open', states: { open: { after: { [MINUTE]: 'over' } }, over: {} } },
      payment: {
        initial: 'charging',
        states: {
          charging: { invoke: { src: 'charge', input: { amount: 5 }, onDone: 'paid' } },
          paid: {},
        },
      },
      parcel: {
        initial: 'moving',
        states: {
          moving: {
            initial: 'packed',
            states: { packed: { on: { ship: 'shipped' } }, shipped: {}, last: { type: 'history' } },
            on: { hold: 'held' },
          },
          held: { on: { release: 'moving.last' } },
        },
      },
    },
  });

export const PAGES = Array.from({ length: 40 }, (_, number) => `Page ${number} `.padEnd(60, '.'));

/** Large enough to be stored as a snapshot and changes. It also sends messages and keeps a journal. */
const defineBook = (writing) =>
  defineActor({
    machine: createMachine({
      context: () => ({ pages: [...PAGES], rich: rich(), binding: '-'.repeat(4096) }),
      on: {
        write: {
          actions: update(({ context, event }) => (context.pages[event.page] += event.text)),
        },
        tear: { actions: update(({ context }) => context.pages.shift()) },
        lend: {
          actions: [
            sendToActor('book', { key: 'absent', event: { type: 'write', page: 0, text: 'lent' } }),
            sendToActor('book', { key: 'other', event: { type: 'burn', rich: rich() } }),
          ],
        },
      },
    }),
    input({ key }) {
      if (key === 'absent' && writing) throw new TroupeError('EUNAVAILABLE', 'Not yet.');
    },
    view: ({ context }) => ({ pages: context.pages, rich: context.rich }),
    persist: true,
    journal: true,
  });

const listing = {
  summary: ({ value, context }) => ({ parcel: value.parcel, placedAt: context.rich.date }),
  indexes: { byDate: ['placedAt'] },
};

/** While `writing`, work is left unfinished. `calls` has what the app's own code was asked to do. */
function defineApp(writing, listed) {
  const calls = { charges: [], jobs: [], commands: [], webhooks: [] };
  const run = ({ id, payload }) => {
    calls.jobs.push(id);
    if (payload === 'bad') throw new Error('It broke.');
    return payload;
  };
  const fetcher = async (_url, { body }) => {
    calls.webhooks.push(JSON.parse(body));
    return new Response(null, { status: writing ? 503 : 204 });
  };
  const endpoints = [{ url: 'https://shop.test/hook' }];
  const body = ({ name, payload }) => ({ name, payload });
  const bus = createBus();
  const hook = webhook({ endpoints, fetcher, async: true, delay: SOON, body });
  bus.use(idempotency({ persist: true, ttl: CENTURY }));
  bus.use(hook);
  bus.register('pay', ({ payload }) => calls.commands.push(payload) && rich());
  const actors = {
    order: defineActor({
      machine: orderMachine(({ input }) => {
        calls.charges.push(input);
        return writing ? new Promise(() => {}) : Promise.resolve();
      }),
      authorize: () => true,
      accepts: { note: z.object({ text: z.string() }) },
      view: ({ value, context }) => ({ value, notes: context.notes, rich: context.rich }),
      persist: { version: 1 },
      ...(listed && listing),
    }),
    book: defineBook(writing),
    chat: defineChannel({ match: 'chat:*', maxLength: 3, persist: true }),
    rooms: defineRooms({ persist: true }),
    work: defineQueue({ run, keepCompleted: 1, retry: { maxAttempts: 1 } }),
    rationed: defineQueue({ run, rateLimit: { max: 2, duration: CENTURY } }),
    yearly: defineSchedule({ cron: '@yearly', run() {} }),
    ledger: defineEventLog(),
    bus,
  };
  return { actors, calls, deliveries: hook.deliveries };
}

/** A server on real ports. A reader's clock starts an hour after the samples were written. */
export async function startApp(
  ports,
  { writing = false, listed = true, now = WRITTEN_AT + 60 * MINUTE } = {},
) {
  const shift = writing ? 0 : now - Date.now();
  const errors = [];
  const environment = {
    ...realEnvironment(),
    clock: { ...realClock, now: () => Date.now() + shift },
    log: { debug() {}, info() {}, warn() {}, error: (_fields, message) => errors.push(message) },
  };
  const transport = new MemoryTransport(environment.clock, defaultSocketOptions);
  const opened = await openPorts({ dataDir: '', ...ports, environment });
  const host = createHost({ fanout: transport, environment, ...opened });
  const { actors, ...rest } = defineApp(writing, listed);
  await host.load({ actors, hooks: { upgrade: () => ({ id: 'u1' }) } });

  /** As one tab of the user u1, watches the order and sends it that tab's first event. */
  const sendFromTab = (text) =>
    new Promise((resolve, reject) => {
      const [topic, client] = ['__actor:order:o1', 'tab1'];
      const params = { topic, client, seq: 1, event: pack({ type: 'note', text }, 'The event') };
      const headers = { 'sec-websocket-protocol': 'troupe.v1' };
      const request = { headers, url: '/ws', remoteAddress: '127.0.0.1', ownOrigin: '' };
      const socket = transport.dial(host.upgrade, request, {
        opened() {
          socket.deliver(JSON.stringify({ type: 'subscribe', topic, ref: 1, params: { client } }));
          socket.deliver(
            JSON.stringify({ type: 'troupe:call', id: 1, method: 'actor.send', params }),
          );
        },
        received(frame) {
          const { event, data } = JSON.parse(frame);
          if (event === 'reply') resolve();
          if (event === 'failed' || event === 'refused') reject(new Error(data.error));
        },
        refused: reject,
        closed() {},
      });
    });

  const { platform, stop } = host;
  const order = platform.actor(actors.order, 'o1');
  const orders = platform.actors(actors.order);
  const book = (key) => platform.actor(actors.book, key);
  return { ...actors, ...rest, book, order, orders, platform, stop, errors, sendFromTab };
}
