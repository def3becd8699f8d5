import { expect, test } from 'vitest';
import { Overlap } from '../../../../src/store/postgres/overlap.ts';

function after(round) {
  const overlap = new Overlap();
  for (let n = 0; n < 100; n++) overlap.note({ overlapped: false, returning: 1, ...round });
  return overlap;
}

test('callers of a distant Postgres merge into one crowd', () => {
  const overlap = after({ trip: 20, handling: 1, overlapped: true });
  expect([overlap.pays, overlap.goesAhead(50, 50), overlap.goesAhead(30, 70)]).toEqual([
    false,
    false,
    false,
  ]);
});

test('calls do not wait for callers who are not about to come back', () => {
  const overlap = after({ trip: 20, handling: 1, returning: 0 });
  expect([overlap.goesAhead(1, 70), overlap.goesAhead(0, 70)]).toEqual([true, false]);
});

test('a crowd is split if a round trip takes about as long as handling it, and stays so', () => {
  expect(after({ trip: 2, handling: 2 }).pays).toBe(true);
  expect(after({ trip: 1.5, handling: 1, overlapped: true }).pays).toBe(true);
});
