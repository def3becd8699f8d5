import { bytesOf, swapsAt, writeSwaps, type Swap } from './swaps.ts';

/** What a call does: nothing, what may be lost in a crash, or what must not be. */
export type Effect = 'none' | 'volatile' | 'durable';
const EFFECTS: Effect[] = ['none', 'volatile', 'durable'];

/** One turn of a routine's loop. Its three texts travel as bytes, and its other fields as JSON. */
export interface Step {
  op: string;
  name?: string | undefined;
  key?: string | undefined;
  value?: string | undefined;
  [field: string]: unknown;
}

/** What has one answer: some steps, or a swap. */
export interface Call {
  effect: Effect;
  plan: string;
  texts: string[];
  bytes: number;
  swap?: Swap;
}

export interface Batch {
  effect: Effect;
  /** A JSON array of steps, with each text's length in place of the text. */
  plan: string;
  /** All the texts, in order. */
  data: Buffer;
}

/** It uses the steps up. */
export function callOf(effect: Effect, steps: Step[] | Swap): Call {
  if (!Array.isArray(steps))
    return { effect, plan: '', texts: [], bytes: bytesOf(steps), swap: steps };
  const texts: string[] = [];
  let bytes = 0;
  function measure(text: string | undefined): number | undefined {
    if (text === undefined) return undefined;
    const size = Buffer.byteLength(text);
    texts.push(text);
    bytes += size;
    return size;
  }
  for (const step of steps) {
    const sized: Record<string, unknown> = step;
    sized.name = measure(step.name);
    sized.key = measure(step.key);
    sized.value = measure(step.value);
  }
  steps.at(-1)!.last = true;
  const plan = JSON.stringify(steps).slice(1, -1);
  return { effect, plan, texts, bytes };
}

export function batchOf(calls: Call[]): Batch {
  const data = Buffer.allocUnsafe(calls.reduce((sum, { bytes }) => sum + bytes, 0));
  const plans: string[] = [];
  for (let [next, at] = [0, 0]; next < calls.length;) {
    if (calls[next]!.swap) {
      const swaps = swapsAt(calls, next);
      const step = writeSwaps(swaps, data, at);
      plans.push(JSON.stringify(step));
      at += step.value;
      next += swaps.length;
    } else {
      const { plan, texts } = calls[next++]!;
      for (const text of texts) at += data.write(text, at);
      plans.push(plan);
    }
  }
  const effect = EFFECTS.findLast((one) => calls.some((call) => call.effect === one)) ?? 'none';
  return { effect, plan: `[${plans.join()}]`, data };
}

/** Routines answer with bytes in base64, since Postgres's text cannot hold every character. */
export function textOf(base64: string): string {
  return Buffer.from(base64, 'base64').toString();
}
