import { expect, test } from 'vitest';
import { Cohort } from '../../../src/system/cohort.ts';

function start(first = () => {}) {
  const [done, planned] = [[], []];
  const stages = [(n) => (done.push(`a${n}`), first(n)), (n) => done.push(`b${n}`)];
  return { done, planned, cohort: new Cohort(stages, (run) => planned.push(run)) };
}

const range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);
const both = (members) => ['a', 'b'].flatMap((stage) => members.map((n) => stage + n));

test('members go through a stage at a time, and no more than 32 together', () => {
  const { done, planned, cohort } = start();
  for (const n of range(0, 35)) cohort.add(n);
  expect([done, planned.length, cohort.full]).toEqual([[], 1, true]);
  planned[0]();
  expect(done).toEqual([...both(range(0, 32)), ...both(range(32, 35))]);
});

test('one who comes after an early run, or during a planned one, is not left behind', () => {
  const { done, planned, cohort } = start((n) => n === 1 && cohort.add(2));
  cohort.add(0);
  cohort.run();
  cohort.add(1);
  for (const run of planned) run();
  expect(done).toEqual([0, 1, 2].flatMap((n) => both([n])));
});
