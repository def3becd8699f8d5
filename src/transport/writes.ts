import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

const KEY = 'troupe.writes';

/** The primary thread loads this module first, and its workers inherit the memory. */
const count =
  (getEnvironmentData(KEY) as Int32Array | undefined) ?? new Int32Array(new SharedArrayBuffer(4));
setEnvironmentData(KEY, count);

/** Something has come that may change what a GET answers, on any thread of this process. */
export function noteWrite(): void {
  Atomics.add(count, 0, 1);
}

/** Differs from an earlier result if a write was noted in between. */
export function writeMark(): number {
  return Atomics.load(count, 0);
}
