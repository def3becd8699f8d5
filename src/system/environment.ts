import { nanoid } from 'nanoid';
import { detached } from '../async/context.ts';
import { consoleLogger, type Logger } from './logger.ts';

export type Cancel = () => void;

/** Its tasks run in no caller's async context. */
export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
  /** Runs `task` once after `ms`. A background timer does not keep the process alive. */
  after(ms: number, task: () => void, options?: { background?: boolean }): Cancel;
  /** Runs `task` when the event loop has handled the I/O that is ready now. */
  defer(task: () => void): void;
}

/** Everything that differs between two runs. Tests inject their own to replay a run exactly. */
export interface Environment {
  readonly clock: Clock;
  /** A new unguessable id made of letters, digits, `_` and `-`. */
  id(): string;
  /** A number in [0, 1), for jitter. */
  random(): number;
  log: Logger;
}

/** Node fires a longer timeout at once. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

const afterLong: Clock['after'] = (ms, task, options) => {
  const rest = (): void => void (cancel = realClock.after(ms - LONGEST_TIMEOUT, task, options));
  let cancel = realClock.after(LONGEST_TIMEOUT, rest, options);
  return () => cancel();
};

/** It looks the globals up on every call, so it obeys a test runner's fake timers. */
export const realClock: Clock = {
  now: () => Date.now(),
  after(ms, task, options) {
    if (ms > LONGEST_TIMEOUT) return afterLong(ms, task, options);
    const timer = detached(() => setTimeout(task, Math.max(0, ms)));
    if (options?.background) timer.unref();
    return () => clearTimeout(timer);
  },
  defer: (task) => void detached(() => setImmediate(task)),
};

export function realEnvironment(): Environment {
  return { clock: realClock, id: () => nanoid(), random: Math.random, log: consoleLogger };
}
