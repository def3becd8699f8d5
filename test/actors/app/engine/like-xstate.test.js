import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { assign, createActor, createMachine, sendTo, setup, spawnChild, stopChild } from 'xstate';
import { staysPut } from '../../../../actors/app/engine/shortcut.ts';
import { defineActor } from '../../../../actors/index.ts';
import { serve } from '../support.js';

const log = (mark) =>
  assign({ log: ({ context, event }, params) => [...context.log, [mark, event.type, params]] });
const calls = [];
const call = ({ context, event }, params) => calls.push([context.log.length, event.type, params]);
const odd = ({ context }) => context.log.length % 2 === 1;

/** Most of its events stay put, in one state or in all. */
const machine = setup({
  actions: { named: log('named'), call },
  actors: { child: createMachine({}) },
}).createMachine({
  context: { log: [] },
  type: 'parallel',
  on: {
    twice: { actions: [call, log('first'), 'call', log('second')] },
    guarded: { actions: log('root') },
    forbidden: { actions: log('allowed') },
    named: { actions: 'named' },
    params: { actions: { type: 'named', params: 5 } },
    spawn: {
      actions: assign(({ context, spawn }) => {
        spawn('child', { id: `child${context.log.length}` });
        return { log: [...context.log, 'spawned'] };
      }),
    },
    nothing: {},
  },
  states: {
    left: {
      initial: 'calm',
      on: { both: { actions: log('left') }, move: '.calm' },
      states: {
        calm: {
          on: { guarded: { guard: odd, actions: log('calm') }, forbidden: {}, move: 'wild' },
        },
        wild: {
          on: { 'tw*': { actions: log('no wildcard') }, '*': { guard: odd, target: 'tense' } },
        },
        tense: { always: { guard: ({ context }) => context.log.length % 3 === 0, target: 'calm' } },
      },
    },
    right: {
      entry: log('entered'),
      on: { both: { actions: log('right') }, again: { target: 'right', reenter: true } },
    },
  },
});

test('events that stay in their state end as they do in XState itself', async () => {
  const view = ({ value, context, children }) => ({
    value,
    ...context,
    children: Object.keys(children),
  });
  const thing = defineActor({ machine, view, maxStarts: Infinity });
  const server = await serve({ thing });
  const types = fc.constantFrom(...machine.events.filter((type) => !type.includes('*')));
  let [runs, shortcuts] = [0, 0];
  const agrees = async (sequence) => {
    const [ours, theirs] = [
      server.platform.actor(thing, `k${runs++}`),
      createActor(machine).start(),
    ];
    for (const type of sequence) {
      if (staysPut(theirs.getSnapshot(), { type })) shortcuts++;
      theirs.send({ type });
      const called = calls.splice(0);
      ours.send({ type });
      expect(await ours.view()).toEqual(view(theirs.getSnapshot()));
      expect(calls.splice(0)).toEqual(called);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(types, { minLength: 10, maxLength: 30 }), agrees));
  expect(shortcuts).toBeGreaterThan(runs);
});

test('children are found by systemId while they live, each tree having its own', async () => {
  const echo = createMachine({
    on: { ping: { actions: sendTo(({ self }) => self._parent, { type: 'pong' }) } },
  });
  const thing = defineActor({
    machine: setup({ actors: { echo } }).createMachine({
      context: { pongs: 0, names: [] },
      on: {
        hire: { actions: spawnChild('echo', { id: ({ event }) => event.id, systemId: 'echo' }) },
        fire: { actions: stopChild('first') },
        ping: { actions: sendTo(({ system: { get } }) => get('echo'), { type: 'ping' }) },
        pong: { actions: assign({ pongs: ({ context }) => context.pongs + 1 }) },
        look: { actions: assign({ names: ({ system }) => Object.keys(system.getAll()) }) },
      },
    }),
    view: ({ context }) => context,
  });
  const server = await serve({ thing });
  const [a, b] = ['a', 'b'].map((key) => server.platform.actor(thing, key));
  await a.ask({ type: 'hire', id: 'first' });
  await a.ask({ type: 'ping' });
  expect(await a.ask({ type: 'look' })).toEqual({ pongs: 1, names: ['echo'] });
  expect(await b.ask({ type: 'look' })).toEqual({ pongs: 0, names: [] });
  await a.ask({ type: 'fire' });
  expect((await a.ask({ type: 'look' })).names).toEqual([]);
  await a.ask({ type: 'hire', id: 'second' });
  await expect(a.ask({ type: 'hire', id: 'third' })).rejects.toThrow(
    /already has the systemId "echo"/,
  );
});
