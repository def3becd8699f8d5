import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { readActor } from '../../../../actors/app/durable/read-actor.ts';
import { Unreadable } from '../../../../actors/app/durable/rows.ts';
import { update } from '../../../../actors/index.ts';
import { shapeOf } from '../../../support/changes.js';
import { itemsOf, start } from './support.js';

const vote = { type: 'vote' };

async function voted(size, votes) {
  const setting = await start({
    context: () => ({ items: itemsOf(size) }),
    on: { vote: { actions: update(({ context }) => context.items[0].votes++) } },
  });
  for (let n = 0; n < votes; n++) await setting.actor().ask(vote, { id: `v${n}` });
  return setting;
}

const put = (rows, at, value) => rows.with(at, { ...rows[at], value });
const DAMAGE = {
  'a changed character': (rows, at, n, char) =>
    put(
      rows,
      at,
      rows[at].value
        .split('')
        .with(n % rows[at].value.length, char)
        .join(''),
    ),
  'a lost character': (rows, at, n) =>
    put(
      rows,
      at,
      rows[at].value
        .split('')
        .toSpliced(n % rows[at].value.length, 1)
        .join(''),
    ),
  'a cut': (rows, at, n) => put(rows, at, rows[at].value.slice(0, n % rows[at].value.length)),
  "another row's text": (rows, at, n) => put(rows, at, rows[n % rows.length].value),
  'a swap': (rows, at, n) =>
    put(put(rows, at, rows[n % rows.length].value), n % rows.length, rows[at].value),
  'a missing piece': (rows, at) => (at === 0 ? rows.slice(0, 1) : rows.toSpliced(at, 1)),
  'other JSON': (rows, at, n) => put(rows, at, ['null', '5', '[]', '{}', '{"format":1}'][n % 5]),
};

test.each([
  ['one row', 1, 0],
  ['a chain', 50, 6],
])('any damage to %s gives a clear error, and never another state', async (_name, size, pieces) => {
  const { store, links } = await voted(size, 5);
  const rows = [await store.get('actor:thing', 'k'), ...(await links())];
  expect(rows).toHaveLength(1 + pieces);
  const read = async ([head, ...rest]) => {
    const source = { get: async () => head, list: async (_, { limit }) => rest.slice(0, limit) };
    const { receipts, ...found } = await readActor(source, 'thing', 'k');
    return shapeOf([found, receipts.save()]);
  };
  const whole = await read(rows);
  let refused = 0;
  await fc.assert(
    fc.property(
      fc.constantFrom(...Object.keys(DAMAGE)),
      fc.noBias(fc.nat(pieces)),
      fc.noBias(fc.nat(9999)),
      fc.constantFrom('0', '1', '9', '"', ',', ']', 'a', ' ', 'é'),
      async (damage, ...how) => {
        const outcome = await read(DAMAGE[damage](rows, ...how)).catch((error) => error);
        if (outcome === whole) return;
        expect(outcome).toBeInstanceOf(Unreadable);
        expect(outcome.message).toMatch(/is damaged|from a newer/);
        refused++;
      },
    ),
    { numRuns: 3000 },
  );
  expect(refused).toBeGreaterThan(1000);
});

test('an actor that lacks a piece is left as it is, and can be deleted', async () => {
  const { server, store, links, actor } = await voted(50, 5);
  await server.kill();
  await store.delete('state:thing', (await links())[2].key);
  const left = await links();
  await server.restart();
  await expect(actor().ask(vote)).rejects.toThrow(/from a backup.*Only 5 of its 6 pieces/);
  expect(await links()).toEqual(left);
  await actor().delete();
  expect(await links()).toEqual([]);
  expect((await actor().view()).items[0].votes).toBe(0);
});

test('a reader whose actor is compacted under it reads again', async () => {
  const { store, actor, links } = await voted(50, 5);
  const listed = await store.get('actor:thing', 'k');
  let votes = 5;
  for (; (await links()).length > 1; votes++) await actor().ask(vote);
  const { checkpoint } = await readActor(store, 'thing', 'k', listed);
  expect(checkpoint.root.context.items[0].votes).toBe(votes);
});

test("a store that fails between an actor's rows is not taken for damage", async () => {
  const { store } = await voted(50, 1);
  const down = new Error('Down.');
  vi.spyOn(store, 'list').mockRejectedValueOnce(down);
  await expect(readActor(store, 'thing', 'k')).rejects.toBe(down);
});

test('keys that begin alike have pieces of their own', async () => {
  const { server, actor } = await voted(50, 1);
  const keys = ['ka', 'k"', 'k"a1', 'k\0', 'k\\'];
  for (const key of keys) await actor(key).ask(vote);
  await actor().delete();
  await server.restart();
  for (const key of keys) expect((await actor(key).view()).items[0].votes).toBe(1);
});
