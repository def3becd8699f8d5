import * as fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { createMachine, emit } from 'xstate';
import { defineActor, update } from '../../../../actors/index.ts';
import { add, defineList, holdWrites, outcome, running, serveCluster, watch } from '../support.js';

const persist = { version: 1 };

const owners = (servers, name, key = 'k') =>
  servers.filter((server) => server.runtime.system.find(['app', name, key])?.instance);

async function start(options) {
  const list = defineList({ persist, ...options });
  const servers = await serveCluster({ list });
  const on = (server) => server.platform.actor(list, 'k');
  await on(servers[0]).view();
  return { servers, on, clock: servers[0].clock };
}

test.each([persist, undefined])(
  'an actor runs in one place and is reachable from all, in order (persist: %o)',
  async (stored) => {
    const list = defineList({ persist: stored });
    const servers = await serveCluster({ list });
    const actors = servers.map(({ platform }) => platform.actor(list, 'k'));
    for (let n = 0; n < 20; n++) actors.forEach((actor, at) => actor.send(add([at, n])));
    await Promise.all(actors.map((actor) => actor.view()));
    const { items } = await actors[2].ask(add(new Date(1)));
    expect(items.pop()).toEqual(new Date(1));
    for (const at of [0, 1, 2]) {
      const own = items.filter(([from]) => from === at).map(([, n]) => n);
      expect(own).toEqual([...Array(20).keys()]);
    }
    expect(owners(servers, 'list')).toHaveLength(1);
  },
);

test('refusals, crashes and deletion cross nodes', async () => {
  const { servers, on, clock } = await start();
  const [, b, c] = servers;
  const tab = await watch(c, 'list', 'k', { user: { id: 'u1', greet() {} } });
  await tab.send(add(1));
  await expect(on(b).ask(add('no'))).rejects.toMatchObject({ code: 'EREFUSED' });
  await expect(on(b).ask({ type: 'boom' })).rejects.toThrow('It broke.');
  on(b).send(add('no'));
  await b.expectDeadLetter({ item: 'no' });
  await on(b).delete();
  expect(await on(b).ask(add(2))).toEqual({ items: [2] });
  await clock.settle();
  expect([tab.status, tab.value]).toEqual(['deleted', { items: [1] }]);
});

test('a change crosses to another node once, however many watch there', async () => {
  const viewFor = ({ context }, user) => ({ mine: context.last === user.id });
  const { servers, clock } = await start({ viewFor });
  const [a, b] = servers;
  const tabs = [];
  for (let id = 0; id < 5; id++) tabs.push(await watch(b, 'list', 'k', { user: { id } }));
  const notify = vi.spyOn(a.runtime.calls, 'notify');
  await tabs[3].send(add('x'));
  await clock.settle();
  expect(notify).toHaveBeenCalledOnce();
  expect(tabs.map(({ value }) => value)).toEqual(
    tabs.map((_, id) => ({ items: ['x'], mine: id === 3 })),
  );
});

test('reauthorize reaches the viewers of every node', async () => {
  let open = true;
  const { servers, on, clock } = await start({ authorize: () => open });
  const tab = await watch(servers[2], 'list', 'k');
  open = false;
  await on(servers[1]).reauthorize();
  await clock.settle();
  expect(tab.status).toBe('refused');
});

describe.each([
  ['stops', (server) => server.stop(), 100],
  ['dies', (server) => server.kill(), 10_000],
])("when an actor's node %s", (_name, end, ms) => {
  test('its viewers and their events follow it', async () => {
    const { servers, on, clock } = await start();
    const [a, b, c] = servers;
    const [one, two] = [await watch(b, 'list', 'k'), await watch(c, 'list', 'k')];
    await one.send(add(1));
    const ended = end(a);
    const sent = [2, 3].map((item) => outcome(one.send(add(item), { timeout: 20_000 })));
    await ended;
    await clock.advance(ms + 250);
    expect(sent).toEqual([{ value: null }, { value: null }]);
    for (const tab of [one, two])
      expect([tab.status, tab.value.items]).toEqual(['live', [1, 2, 3]]);
    expect(await on(c).view()).toEqual({ items: [1, 2, 3] });
    expect([one.client.closes, owners([b, c], 'list').length]).toEqual([[], 1]);
  });

  test.each([5000, 100_000])(
    'its timer of %i ms fires once, with nobody watching',
    async (delay) => {
      const onEmit = vi.fn();
      const machine = createMachine({ after: { [delay]: { actions: emit({ type: 'rang' }) } } });
      const lot = defineActor({ machine, persist, onEmit });
      const [a] = await serveCluster({ lot });
      await a.platform.actor(lot, 'k').view();
      await end(a);
      await a.clock.advance(Math.max(delay, ms));
      expect(onEmit).toHaveBeenCalledOnce();
      await a.clock.advance(100_000);
      expect(onEmit).toHaveBeenCalledOnce();
    },
  );
});

test('a former owner that has not noticed cannot commit', async () => {
  const { servers, on, clock } = await start();
  const [a, b] = servers;
  await on(a).ask(add('first'));
  a.node.cut(60_000);
  await clock.advance(8000);
  await on(b).view();
  await expect(on(a).ask(add('stale'))).rejects.toMatchObject({ code: 'EUNAVAILABLE' });
  await on(b).ask(add('second'));
  a.node.heal();
  await clock.advance(3000);
  expect(await on(a).view()).toEqual({ items: ['first', 'second'] });
  expect(owners(servers, 'list')).toEqual([b]);
});

test("a former owner's write that was under way is fenced", async () => {
  const { servers, on, clock } = await start();
  const [a, b] = servers;
  const writes = holdWrites(a);
  const stale = outcome(on(a).ask(add('stale'), { timeout: 60_000 }));
  await clock.settle();
  writes.restore();
  a.node.cut(60_000);
  await clock.advance(8000);
  expect(await on(b).view()).toEqual({ items: [] });
  await writes[0].commit();
  await clock.settle();
  expect(stale.error.code).toBe('EUNAVAILABLE');
  expect(await on(b).ask(add('fresh'))).toEqual({ items: ['fresh'] });
});

test('a node that is cut off fails quickly, and its viewers catch up afterwards', async () => {
  const { servers, on, clock } = await start({ persist: undefined });
  const [a, b] = servers;
  const [near, far] = [await watch(a, 'list', 'k'), await watch(b, 'list', 'k')];
  b.node.cut();
  await expect(on(b).view()).rejects.toMatchObject({ code: 'EUNAVAILABLE' });
  await near.send(add(1));
  expect(far.status).toBe('connecting');
  b.node.heal();
  await clock.advance(100);
  a.node.cut();
  await expect(on(a).ask(add('lost'))).rejects.toMatchObject({ code: 'EUNAVAILABLE' });
  a.node.heal();
  await clock.advance(100);
  await far.send(add(2));
  await clock.settle();
  for (const tab of [near, far]) expect([tab.status, tab.value.items]).toEqual(['live', [1, 2]]);
});

test("a dead node's viewers leave, and then the actor unloads everywhere", async () => {
  const machine = createMachine({
    context: { items: [] },
    on: {
      'viewer.joined': { actions: update(({ context, event }) => context.items.push(event.id)) },
      'viewer.left': { actions: update(({ context }) => context.items.pop()) },
    },
  });
  const { servers, on, clock } = await start({ machine, idle: 90_000 });
  const [a, b, c] = servers;
  await watch(b, 'list', 'k');
  expect(await on(c).view()).toEqual({ items: ['u1'] });
  await b.kill();
  await clock.advance(8000);
  expect(await on(c).view()).toEqual({ items: [] });
  await clock.advance(61_000);
  expect([running(a, 'list'), running(c, 'list')]).toEqual([['k'], []]);
  await clock.advance(120_000);
  expect([running(a, 'list'), running(c, 'list')]).toEqual([[], []]);
  expect(await a.node.seats('actor:list:k')).toEqual([]);
});

test('through any faults, events apply once and in order, and every view converges', async () => {
  const node = fc.nat(2);
  const steps = fc.array(
    fc.oneof(
      { weight: 4, arbitrary: fc.record({ send: node }) },
      { weight: 2, arbitrary: fc.record({ wait: fc.constantFrom(0, 0, 300, 3000, 8000) }) },
      fc.record({ cut: node, unnoticed: fc.constantFrom(0, 2000, 20_000) }),
      fc.record({ heal: node }),
      fc.record({ restart: node, graceful: fc.boolean() }),
    ),
    { maxLength: 30, size: 'max' },
  );
  await fc.assert(
    fc.property(steps, async (plan) => {
      const list = defineList({ persist, idle: 2000 });
      const servers = await serveCluster({ list });
      const tabs = [];
      for (const server of servers) tabs.push(await watch(server, 'list', 'k'));
      const sent = tabs.map(() => []);
      for (const step of plan) {
        if ('send' in step) {
          const item = [step.send, sent[step.send].length];
          sent[step.send].push(outcome(tabs[step.send].send(add(item), { timeout: 1e7 })));
        } else if ('wait' in step) await servers[0].clock.advance(step.wait);
        else if ('cut' in step) servers[step.cut].node.cut(step.unnoticed);
        else if ('heal' in step) servers[step.heal].node.heal();
        else await servers[step.restart].restart({ graceful: step.graceful });
      }
      for (const server of servers) server.node.heal();
      await servers[0].clock.advance(12_000);
      const { items } = await servers[0].platform.actor(list, 'k').view();
      tabs.forEach((tab, at) => {
        expect([tab.status, tab.value.items]).toEqual(['live', items]);
        expect(sent[at]).toEqual(sent[at].map(() => ({ value: null })));
        expect(items.filter(([from]) => from === at)).toEqual(sent[at].map((_, n) => [at, n]));
      });
      expect(owners(servers, 'list')).toHaveLength(1);
      for (const server of servers) await server.stop();
    }),
    { numRuns: Number(process.env.RUNS ?? 60) },
  );
});
