import type { Worker, WorkerOptions } from 'bullmq';
import { sleep } from '../../../src/async/retry.ts';
import type { Clock } from '../../../src/system/environment.ts';
import { announce, attempt, lettingGo } from '../attempt.ts';
import { GRACE, type Site } from '../backend.ts';
import { isFinished, MAX_INTERRUPTIONS } from '../record.ts';
import { recordOf, type BullJob, type BullMq } from './bull-job.ts';

/** How long a job in a later format is left for a node that can read it, in ms. */
const LEAVE_FOR = 60_000;

const keeping = (count: number): { count: number } | undefined =>
  count === Infinity ? undefined : { count };

/**
 * BullMQ lists and drops finished jobs by the millisecond in which they ended, then by id. A job that ends in a
 * later one than it began sorts after all that ended before it. Two timers span a millisecond, however they round.
 */
async function outlastStart(clock: Clock, { processedOn }: BullJob): Promise<void> {
  for (let timers = 0; timers < 2 && clock.now() === processedOn; timers++) await sleep(clock, 1);
}

/** Runs a BullMQ queue's jobs on this node. */
export class BullWorker {
  readonly #site: Site;
  readonly #bullmq: BullMq;
  readonly #worker: Worker;
  readonly #running = new Map<AbortController, string>();
  readonly #results = new WeakMap<BullJob, string | undefined>();
  #drained: Promise<void> | undefined;

  constructor(site: Site, bullmq: BullMq, base: WorkerOptions, onError: (error: Error) => void) {
    const { concurrency, rateLimit, keep, lock } = site.settings;
    this.#site = site;
    this.#bullmq = bullmq;
    const process = (job: BullJob, token?: string): Promise<string | undefined> => {
      const letGo = new AbortController();
      this.#running.set(letGo, job.id!);
      return this.#process(job, token, letGo.signal).finally(() => this.#running.delete(letGo));
    };
    this.#worker = new bullmq.Worker(encodeURIComponent(site.name), process, {
      ...base,
      concurrency,
      limiter: rateLimit,
      removeOnComplete: keeping(keep.completed),
      removeOnFail: keeping(keep.failed),
      lockDuration: lock,
      lockRenewTime: 2000,
      stalledInterval: 2000,
      maxStalledCount: MAX_INTERRUPTIONS,
      runRetryDelay: 1000,
      settings: {
        backoffStrategy: (_made, _type, error) => (error as { wait?: number }).wait ?? 0,
      },
    });
    this.#worker.on('error', onError);
    this.#worker.on('lockRenewalFailed', (ids) => this.#interrupt((id) => ids.includes(id)));
    this.#worker.on('completed', (job: BullJob) => {
      if (isFinished(job.data.state)) return;
      announce(site, { ...recordOf(job, 'completed'), result: this.#results.get(job) });
    });
    this.#worker.on('failed', (job: BullJob | undefined) => {
      if (!job?.finishedOn || job.data.v !== 1 || isFinished(job.data.state)) return;
      announce(site, recordOf(job, 'failed'));
    });
  }

  drain(): Promise<void> {
    return (this.#drained ??= this.#drain());
  }

  async #drain(): Promise<void> {
    const { clock } = this.#site.runtime.system;
    const closed = this.#worker.close(!this.#site.runtime.cluster.connected);
    const timers = [clock.after(GRACE, () => this.#interrupt(() => true))];
    // BullMQ would wait for ever to tell a Redis that is down.
    const gaveUp = new Promise<void>((resolve) => timers.push(clock.after(GRACE + 2000, resolve)));
    await Promise.race([closed, gaveUp]);
    for (const cancel of timers) cancel();
    this.#interrupt(() => true);
    this.#worker.disconnect().catch(() => {});
  }

  #interrupt(matches: (id: string) => boolean): void {
    for (const [letGo, id] of this.#running) if (matches(id)) letGo.abort(lettingGo());
  }

  async #postpone(job: BullJob, token: string | undefined, wait: number): Promise<never> {
    await job.moveToDelayed(this.#site.runtime.system.clock.now() + wait, token);
    throw new this.#bullmq.DelayedError();
  }

  async #process(
    job: BullJob,
    token: string | undefined,
    letGo: AbortSignal,
  ): Promise<string | undefined> {
    const { UnrecoverableError, WaitingError } = this.#bullmq;
    const { system } = this.#site.runtime;
    const { v, state, result, error } = job.data;
    if (v !== 1) {
      const fields = { queue: this.#site.name, job: job.id, format: v };
      system.log.error(fields, 'A stored job cannot be read, and was left as it is.');
      return this.#postpone(job, token, LEAVE_FOR);
    }
    // Earlier releases passed a job that was copied here after it had finished through a worker.
    if (state === 'completed') return result;
    if (state === 'failed') throw new UnrecoverableError(error);

    const outcome = await attempt(this.#site, recordOf(job, 'active'), letGo);
    const { keep } = this.#site.settings;
    if ((outcome.type === 'completed' || outcome.type === 'failed') && keep[outcome.type] > 0)
      await outlastStart(system.clock, job);
    if (outcome.type === 'completed') {
      this.#results.set(job, outcome.result);
      // BullMQ writes whatever is returned to its event stream, even if it keeps no job.
      return keep.completed > 0 ? outcome.result : undefined;
    }
    if (outcome.type === 'postponed') return this.#postpone(job, token, outcome.wait);
    if (outcome.type === 'failed') throw new UnrecoverableError(outcome.error);
    if (outcome.type === 'retry')
      throw Object.assign(new Error(outcome.error), { wait: outcome.wait });
    // If this fails the job's lock has gone, and BullMQ puts it back by itself.
    await job.moveToWait(token).catch(() => {});
    throw new WaitingError();
  }
}
