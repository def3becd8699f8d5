/** A commit that only replaces a row of a known revision. Most do, and neighbours share one statement. */
export interface Swap {
  space: string;
  key: string;
  value: string;
  ifRevision: number;
  dueAt?: number | undefined;
}

export function bytesOf({ space, key, value }: Swap): number {
  return Buffer.byteLength(space) + Buffer.byteLength(key) + Buffer.byteLength(value);
}

/** The swaps from `first` on, up to one with an earlier one's key: a statement changes a row only once. */
export function swapsAt(calls: readonly { swap?: Swap }[], first: number): Swap[] {
  const swaps = new Map<string, Swap>();
  for (let swap; (swap = calls[first + swaps.size]?.swap) && !swaps.has(swap.key);) {
    swaps.set(swap.key, swap);
  }
  return [...swaps.values()];
}

/** Postgres reads its own kind of array faster than JSON's. */
const arrayOf = (items: readonly (number | string)[]): string => `{${items.join()}}`;

/**
 * One step for all the swaps. Their texts are its value, which is written to `data` at `start`. Its
 * `marks` say where in that each swap's space, key and value begin, and where it ends.
 */
export function writeSwaps(swaps: Swap[], data: Buffer, start: number): { value: number } {
  const [spaces, keys, values, ends]: [number[], number[], number[], number[]] = [[], [], [], []];
  let size = 0;
  const write = (text: string): number => (size += data.write(text, start + size)) + 1;
  for (const { space, key, value } of swaps) {
    spaces.push(size + 1);
    keys.push(write(space));
    values.push(write(key));
    ends.push(write(value));
  }
  const step = {
    op: 'swap',
    value: size,
    marks: arrayOf([spaces, keys, values, ends].map(arrayOf)),
    revisions: arrayOf(swaps.map(({ ifRevision }) => ifRevision)),
    dues: arrayOf(swaps.map(({ dueAt }) => dueAt ?? 'NULL')),
  };
  return step;
}
