import { expect, test } from 'vitest';
import { update } from '../../../../actors/index.ts';
import { itemsOf, start } from './support.js';

test('an actor of 2 KB is one row until it is busy, and keeps its state either way', async () => {
  const { server, actor, links } = await start({
    context: () => ({ items: itemsOf(20) }),
    on: { vote: { actions: update(({ context }) => context.items[0].votes++) } },
  });
  const lengths = [];
  for (let votes = 1; votes <= 9; votes++) {
    expect((await actor().ask({ type: 'vote' })).items[0].votes).toBe(votes);
    lengths.push((await links()).length);
    if (votes === 2 || votes === 8) await server.restart();
  }
  expect(lengths).toEqual([0, 0, 0, 0, 0, 0, 1, 2, 3]);
});
