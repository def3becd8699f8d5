import * as fc from 'fast-check';
import { applyPatches as applyWithImmer, enableMapSet, enablePatches } from 'immer';
import { get } from 'svelte/store';
import { describe, expect, test, vi } from 'vitest';
import { assign, createMachine } from 'xstate';
import { z } from 'zod';
import { defineActor, defineMonitor, update } from '../../../../actors/index.ts';
import { actorsOf } from '../../../../client/index.ts';
import { diff } from '../../../../src/state/diff.ts';
import { applyPatches } from '../../../../src/protocol/patches.ts';
import { copy, pack, unpack } from '../../../../src/protocol/values.ts';
import { add, defineList, outcome, running, serve, watch } from '../support.js';

const persist = { version: 1 };
const adding = (item) => ({ optimistic: (view) => view.items.push(`${item}?`) });

/** Few distinct leaves and keys, so that two values have much in common. */
const keys = fc.constantFrom('a', 'b', 'c', '0', '7', '__proto__', 'length');
const { value: values } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(0, -0, 1, NaN, 'x', '', null, undefined, true, 2n),
    fc.constantFrom(0, 1).map((time) => new Date(time)),
    fc.array(tie('value'), { maxLength: 7 }),
    fc.array(fc.tuple(keys, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
    fc.array(fc.tuple(fc.oneof(keys, fc.nat(2)), tie('value'))).map((entries) => new Map(entries)),
    fc.array(fc.nat(3)).map((items) => new Set(items)),
  ),
}));

/** Unlike a deep comparison, it tells the order of keys. */
function spelled(value) {
  if (value instanceof Date) return `Date ${value.getTime()}`;
  if (typeof value !== 'object' || value === null) {
    return Object.is(value, -0) ? '-0' : `${typeof value} ${String(value)}`;
  }
  const parts = Symbol.iterator in value ? [...value] : Object.entries(value);
  return `${Object.prototype.toString.call(value)}(${parts.map(spelled).join()})`;
}

describe('patches', () => {
  test('turn any value into any other, across the wire, and leave the first alone', async () => {
    await fc.assert(
      fc.property(values, values, (before, after) => {
        const original = spelled(before);
        const patches = unpack(pack(diff(before, after), 'It'));
        expect(spelled(applyPatches(before, patches))).toBe(spelled(after));
        expect(spelled(before)).toBe(original);
        expect(diff(after, copy(after))).toEqual([]);
      }),
      { numRuns: 2000 },
    );
    expect({}.a).toBeUndefined();
  });

  test('are in the format that immer applies', async () => {
    enablePatches();
    enableMapSet();
    const lists = fc.array(fc.record({ n: fc.nat(2), m: fc.nat(1).map((n) => new Map([[n, n]])) }));
    await fc.assert(
      fc.property(lists, lists, (before, after) => {
        const patches = diff({ list: before }, { list: after });
        expect(applyWithImmer({ list: before }, patches)).toEqual({ list: after });
      }),
    );
  });

  const items = Array.from({ length: 1000 }, (_, id) => ({ id }));
  test.each([
    ['an insertion at the front', [{ id: -1 }, ...items], 1],
    ['a removal from the middle', items.toSpliced(500, 1), 1],
    ['a window that slides', [...items.slice(1), { id: 1000 }], 2],
    ['a reversal', items.toReversed(), 1],
  ])('stay few for %s', (_name, after, count) => {
    expect(diff(items, copy(after))).toHaveLength(count);
  });
});

test("a client's view always equals the server's", async () => {
  const steps = fc.array(
    fc.oneof(
      {
        weight: 5,
        arbitrary: fc.record({
          by: fc.nat(2),
          field: fc.constantFrom('all', 'u0', 'u1'),
          value: values,
        }),
      },
      fc.record({
        by: fc.nat(1),
        fault: fc.constantFrom('disconnect', 'reconnect', 'stall', 'resume'),
      }),
      fc.record({ server: fc.constantFrom('crash', 'restart', 'settle', 'settle') }),
    ),
    { maxLength: 25, size: 'max' },
  );
  const board = defineActor({
    machine: createMachine({
      context: {},
      on: { set: { actions: assign(({ event }) => ({ [event.field]: event.value })) } },
    }),
    authorize: () => true,
    accepts: { set: z.object({ field: z.string(), value: z.unknown() }) },
    view: ({ context }) => ({ all: context.all }),
    viewFor: ({ context }, user) => ({ mine: context[user.id] }),
    supervise: { maxRestarts: 100, backoff: 0 },
    persist,
  });
  await fc.assert(
    fc.property(steps, async (plan) => {
      const server = await serve({ board });
      const actor = () => server.platform.actor(board, 'k');
      const users = [{ id: 'u0' }, { id: 'u1' }];
      const tabs = [];
      for (const user of users) tabs.push(await watch(server, 'board', 'k', { user }));
      for (const { by, fault, server: action, ...set } of plan) {
        if (fault) await tabs[by].client[fault]();
        else if (action === 'crash')
          await actor()
            .view()
            .then(() => server.crash('app', 'board', 'k'));
        else if (action === 'restart') await server.restart();
        else if (action === 'settle') await server.clock.settle();
        else void (tabs[by] ?? actor()).send({ type: 'set', ...set });
      }
      for (const { client } of tabs) await client.resume().then(() => client.reconnect());
      await server.clock.advance(1000);
      for (const [at, tab] of tabs.entries()) {
        expect([tab.status, tab.error]).toEqual(['live', null]);
        expect(spelled(tab.value)).toBe(spelled(await actor().view(users[at])));
      }
      await server.stop();
    }),
    { numRuns: 150 },
  );
});

test('a store starts from SSR data, and misses nothing that happened since', async () => {
  const list = defineList();
  const server = await serve({ list });
  const actor = server.platform.actor(list, 'a "key" with \\ %22 and 🎲');
  const initial = await actor.ask(add(1));
  actor.send(add(2));
  const tab = await watch(server, 'list', actor.key, { initial });
  await actor.ask(add(3));
  await server.clock.settle();
  expect(tab.seen.map(({ items }) => items)).toEqual([[1], [1, 2], [1, 2, 3]]);
});

test('on the server a store holds its initial value and sends nothing', async () => {
  const store = actorsOf().list('k', { initial: { items: [1] } });
  expect([get(store), get(store.status)]).toEqual([{ items: [1] }, 'connecting']);
  await expect(store.send(add(1))).rejects.toThrow('platform.actor()');
});

test('dates, maps and sets survive the wire and the store', async () => {
  const server = await serve({ list: defineList({ persist }) });
  const item = { at: new Date(5), by: new Map([[1, new Set(['x'])]]), big: 5n };
  const tab = await watch(server, 'list', 'k');
  await tab.send(add(item));
  expect(tab.value).toEqual({ items: [item] });
  await server.restart();
  expect((await watch(server, 'list', 'k')).value).toEqual({ items: [item] });
});

test('a context that is changed in place still reaches viewers', async () => {
  const machine = createMachine({
    context: () => ({ items: [] }),
    on: { add: { actions: assign(({ context, event }) => (context.items.push(event.item), {})) } },
  });
  const server = await serve({ list: defineList({ machine }) });
  const tab = await watch(server, 'list', 'k');
  await tab.send(add(1));
  await tab.send(add(2));
  expect(tab.value).toEqual({ items: [1, 2] });
});

test('one change in 1,000 items for 1,000 viewers is one view, one publish and a small patch', async () => {
  const view = vi.fn(({ context }) => ({ items: context.items }));
  const machine = createMachine({
    context: { items: Array.from({ length: 1000 }, (_, id) => ({ id, price: 1 })) },
    on: { raise: { actions: update(({ context }) => context.items[500].price++) } },
  });
  const shop = defineActor({ machine, authorize: () => true, view });
  const server = await serve({ shop });
  const subscribe = JSON.stringify({ type: 'subscribe', topic: '__actor:shop:k' });
  const last = Array.from({ length: 1000 }, () => '');
  last.forEach((_, at) => {
    const socket = server.dial({}, 'troupe.v1', {
      opened: () => socket.deliver(subscribe),
      received: (frame) => (last[at] = frame),
      closed() {},
    });
  });
  await server.clock.settle();
  const fanOut = vi.spyOn(server.transport, 'publish');
  view.mockClear();
  server.platform.actor(shop, 'k').send({ type: 'raise' });
  await server.clock.settle();
  expect([view.mock.calls.length, fanOut.mock.calls.length, new Set(last).size]).toEqual([1, 1, 1]);
  expect(last[0].length).toBeLessThan(200);
  expect(unpack(JSON.parse(last[0]).data.patches)).toEqual([
    { op: 'replace', path: ['items', 500, 'price'], value: 2 },
  ]);
});

test("the shared part and a viewer's own part change together", async () => {
  const viewFor = ({ context }) => ({ count: context.items.length });
  const list = defineList({ viewFor, persist });
  const server = await serve({ list });
  const tab = await watch(server, 'list', 'k');
  for (const item of [1, 2, 3]) await server.platform.actor(list, 'k').ask(add(item));
  await server.clock.settle();
  expect(tab.seen.slice(1).map(({ items, count }) => [items.length, count])).toEqual(
    [0, 1, 2, 3].map((n) => [n, n]),
  );
});

test('a missing patch makes the store ask for a snapshot', async () => {
  const list = defineList();
  const server = await serve({ list });
  const tab = await watch(server, 'list', 'k');
  // A lone viewer's patch is not published, so it takes two for one to be lost this way.
  await watch(server, 'list', 'k');
  vi.spyOn(server.transport, 'publish').mockImplementationOnce(() => {});
  for (const item of [1, 2]) {
    server.platform.actor(list, 'k').send(add(item));
    await server.clock.settle();
  }
  expect(tab.seen.slice(1)).toEqual([{ items: [] }, { items: [1, 2] }]);
});

test('stores of one actor share a subscription, which ends with the last of them', async () => {
  const server = await serve({ list: defineList() });
  const one = await watch(server, 'list', 'k');
  const two = await watch(server, 'list', 'k', { client: one.client });
  const sent = one.send(add('a'), adding('a'));
  expect(two.value).toEqual({ items: ['a?'] });
  await sent;
  one.stop();
  await two.send(add('b'));
  expect(two.value).toEqual({ items: ['a', 'b'] });
  expect(one.client.events.filter(({ event }) => event === 'snapshot')).toHaveLength(1);
  two.stop();
  await server.clock.settle();
  expect(server.platform.subscribers('__actor:list:k')).toBe(0);
});

describe('an optimistic update', () => {
  test('gives way to the real one, and never shows beside it', async () => {
    const server = await serve({ list: defineList({ persist }) });
    const tab = await watch(server, 'list', 'k');
    await tab.send(add('a'), adding('a'));
    expect(tab.seen.slice(1).map(({ items }) => items)).toEqual([[], ['a?'], ['a']]);
  });

  test('rolls back on refusal, while later events go through in order', async () => {
    const server = await serve({ list: defineList({ persist }) });
    const tab = await watch(server, 'list', 'k');
    const sent = ['a', 'no', 'b', 'c'].map((item) => outcome(tab.send(add(item), adding(item))));
    expect(tab.value.items).toEqual(['a?', 'no?', 'b?', 'c?']);
    await server.clock.settle();
    expect(tab.value.items).toEqual(['a', 'b', 'c']);
    expect(sent.map(({ error }) => error?.message)).toEqual([
      undefined,
      'Not that one.',
      undefined,
      undefined,
    ]);
    expect(tab.error.code).toBe('EREFUSED');
    await tab.send(add('d'));
    expect(tab.error).toBe(null);
  });

  test('rolls back when the time is up, and the event is then not sent', async () => {
    const server = await serve({ list: defineList() });
    const tab = await watch(server, 'list', 'k');
    await tab.client.disconnect();
    expect(tab.status).toBe('connecting');
    const sent = outcome(tab.send(add('a'), { ...adding('a'), timeout: 500 }));
    await server.clock.advance(500);
    expect(sent.error.message).toContain('It was not carried out');
    await tab.client.reconnect();
    expect([tab.status, tab.value]).toEqual(['live', { items: [] }]);
  });
});

describe('an event that is sent again', () => {
  const loseAnswers = async (server, tab, items, options) => {
    tab.client.stall();
    const sent = items.map((item) => outcome(tab.send(add(item), { ...adding(item), ...options })));
    await server.clock.settle();
    await tab.client.disconnect();
    return sent;
  };

  test.each(['reconnect', 'restart'])('after a %s is applied once', async (fault) => {
    const server = await serve({ list: defineList({ persist }) });
    const tab = await watch(server, 'list', 'k');
    const sent = await loseAnswers(server, tab, ['a', 'b', 'no', 'c']);
    if (fault === 'restart') await server.restart();
    const before = tab.seen.length;
    await tab.client.reconnect();
    expect(tab.seen[before].items).toEqual(['a', 'b', 'no?', 'c?']);
    expect(tab.value.items).toEqual(['a', 'b', 'c']);
    expect(sent.map(({ error }) => error?.code ?? 'ok')).toEqual(['ok', 'ok', 'EREFUSED', 'ok']);
  });

  test('by a guest who came back under another id is not applied twice', async () => {
    let guests = 0;
    const hooks = { upgrade: () => ({ id: ++guests }) };
    const server = await serve({ list: defineList() }, { hooks });
    const tab = await watch(server, 'list', 'k', { client: await server.connect() });
    const [sent] = await loseAnswers(server, tab, ['a']);
    const next = outcome(tab.send(add('b')));
    await tab.client.reconnect();
    expect([sent.error.code, next.value, tab.value.items]).toEqual(['EEXPIRED', null, ['a', 'b']]);
  });

  test('is refused once its receipt may have been forgotten', async () => {
    const server = await serve({ list: defineList() });
    const tab = await watch(server, 'list', 'k');
    const [sent] = await loseAnswers(server, tab, ['a'], { timeout: 600_000 });
    await server.clock.advance(200_000);
    await (await watch(server, 'list', 'k')).send(add('b'));
    await tab.client.reconnect();
    expect([sent.error.code, tab.value.items]).toEqual(['EEXPIRED', ['a', 'b']]);
  });
});

test("a machine hears of a user's first tab and last tab, also after a restart", async () => {
  const note = update(({ context, event }) => context.items.push(`${event.type} ${event.id}`));
  const machine = createMachine({
    context: { items: [] },
    on: { 'viewer.joined': { actions: note }, 'viewer.left': { actions: note } },
  });
  const list = defineList({ machine, persist });
  const server = await serve({ list });
  const items = async () => (await server.platform.actor(list, 'k').view()).items;
  const [one, again] = [await watch(server, 'list', 'k'), await watch(server, 'list', 'k')];
  expect(one.seen).toEqual([undefined, { items: ['viewer.joined u1'] }]);
  const other = await watch(server, 'list', 'k', { user: { id: 2 } });
  await one.client.close();
  expect(await items()).toHaveLength(2);
  await again.client.close();
  await server.kill();
  await other.client.close();
  await server.restart();
  expect(running(server, 'list')).toEqual(['k']);
  expect((await items()).slice(1)).toEqual(['viewer.joined 2', 'viewer.left u1', 'viewer.left 2']);
});

test('a built-in actor can be watched where the app allows it', async () => {
  const topics = defineMonitor({
    path: (key) => ['topics', key],
    authorize: ({ user }) => user.admin === true,
    view: ({ running, state, context }) => ({ running, state, count: context?.subscribers }),
  });
  const plain = defineMonitor({ path: (key) => ['topics', key], authorize: () => true });
  const server = await serve({ topics, plain });
  const tab = await watch(server, 'topics', 'news', { user: { admin: true } });
  expect(tab.value).toEqual({ running: false, state: null });
  await (await server.connect()).subscribe('news');
  await server.clock.advance(250);
  expect(tab.value).toEqual({ running: true, state: 'live', count: 1 });
  expect((await watch(server, 'topics', 'news')).status).toBe('refused');
  const { value } = await watch(server, 'plain', 'news');
  expect(value).toEqual({ running: true, state: 'live', mailbox: 0 });
  tab.stop();
  await server.clock.advance(3000);
  expect(running(server, 'topics')).toEqual([]);
});
