import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, test } from 'vitest';
import { defineQueue, TroupeError } from '../../../actors/bus/index.ts';
import { onEveryEngine } from './engines.js';
import { startNode } from './support.js';

onEveryEngine((backend) => {
  async function start(options, ports = backend()) {
    const [a, b] = [defineQueue(options), defineQueue(options)];
    const hosts = [await startNode(ports(), { work: a }), await startNode(ports(), { work: b })];
    const until = (counts) => expect.poll(() => b.counts()).toMatchObject(counts);
    return { a, b, hosts, ports, until };
  }
  const ids = (jobs) => jobs.map((job) => job.id);

  test('keeps rich payloads and results, under any id', async () => {
    const { a, b, until } = await start({ run: ({ payload }) => ({ echo: payload }) });
    const payload = { at: new Date(5), tags: new Set(['é']), big: 2n ** 70n, none: undefined };
    const odd = ['7', '0', 'a:b', 'meta', 'wait', '{x} 😀/%', '__proto__'];
    for (const id of odd) expect(await b.add(payload, { id })).toEqual({ id, duplicate: false });
    await until({ completed: odd.length, waiting: 0, active: 0 });
    for (const id of odd) {
      const job = await a.get(id);
      expect(job).toMatchObject({ id, state: 'completed', attempts: 1, error: undefined });
      expect([job.payload, job.result]).toStrictEqual([payload, { echo: payload }]);
    }
    expect(await b.get('nothing')).toBeUndefined();
  });

  test('runs by priority, and in order of arrival within one', async () => {
    const [gate, order] = [Promise.withResolvers(), []];
    const { a, b, until } = await start({ run: ({ id }) => (order.push(id), gate.promise) });
    await a.add(null, { id: 'first' });
    await until({ active: 1 });
    for (const id of ['low 1', 'normal 1', 'high 1', 'low 2', 'high 2', 'normal 2']) {
      await b.add(null, { id, priority: id.split(' ')[0] });
    }
    expect((await a.get('low 1')).state).toBe('waiting');
    gate.resolve();
    await until({ completed: 7 });
    expect(order.join()).toBe('first,high 1,high 2,normal 1,normal 2,low 1,low 2');
  });

  test.each(['completed', 'failed'])('keeps and lists quick %s jobs by age', async (state) => {
    const gate = Promise.withResolvers();
    const { a, b, until } = await start({
      keepCompleted: 80,
      keepFailed: 80,
      async run() {
        await gate.promise;
        if (state === 'failed') throw new TroupeError('EINVALID', 'No.');
      },
    });
    const descending = Array.from({ length: 100 }, (_, n) => `job ${999 - n}`);
    for (const id of descending) await a.add(null, { id });
    gate.resolve();
    await until({ [state]: 80, waiting: 0, active: 0 });
    expect(ids(await b.list(state))).toEqual(descending.slice(20));
  });

  test('keeps to its concurrency across nodes', async () => {
    const gate = Promise.withResolvers();
    let [running, most] = [0, 0];
    const { a, b, until } = await start({
      concurrency: 3,
      async run() {
        most = Math.max(most, ++running);
        await gate.promise;
        await new Promise(setImmediate);
        running--;
      },
    });
    await Promise.all(Array.from({ length: 30 }, (_, n) => (n % 2 ? a : b).add(n)));
    await expect.poll(() => running).toBe(3);
    gate.resolve();
    await until({ completed: 30 });
    expect(most).toBe(3);
  });

  test('delays, and limits the rate', async () => {
    const starts = [];
    const rateLimit = { max: 2, duration: 60_000 };
    const { a, b, until } = await start({ rateLimit, run: () => starts.push(Date.now()) });
    const before = Date.now();
    await a.add(0, { id: 'far', delay: 600_000 });
    await Promise.all([1, 2, 3, 4].map((n) => b.add(n, { delay: 150 })));
    await until({ completed: 2, active: 0 });
    expect(starts).toHaveLength(2);
    expect(starts[0] - before).toBeGreaterThanOrEqual(150);
    expect((await b.get('far')).state).toBe('delayed');
  });

  test('retries, gives up into the dead-letter queue, and can be told to try again', async () => {
    const [attempts, announced] = [[], []];
    let broken = true;
    const { a, b, until } = await start({
      retry: { maxAttempts: 3, delay: 20 },
      onFailed: (job) => announced.push(job),
      run({ attempt }) {
        attempts.push(attempt);
        if (broken) throw new Error(`Down ${attempt}`);
      },
    });
    const { id } = await a.add('x');
    await expect.poll(() => announced.length).toBe(1);
    const failed = { id, payload: 'x', state: 'failed', attempts: 3, error: 'Down 3' };
    expect([announced, await b.list('failed')]).toMatchObject([[failed], [failed]]);
    broken = false;
    expect((await Promise.all([a.retry(id), b.retry(id)])).filter(Boolean)).toHaveLength(1);
    await until({ completed: 1, failed: 0 });
    expect(attempts).toEqual([1, 2, 3, 1]);
    expect([await a.retry(id), await a.retry('nothing')]).toEqual([false, false]);
  });

  test.each([0, 100])('announces a completed job, with keepCompleted %i', async (keepCompleted) => {
    const announced = [];
    const { a, hosts } = await start({
      keepCompleted,
      retry: { waitingAlgorithm: 'none' },
      run: ({ attempt }) => (attempt === 1 ? Promise.reject(new Error('Down.')) : new Date(5)),
      onCompleted(job, { platform }) {
        announced.push([job, hosts.some((host) => host.platform === platform)]);
        throw new Error('Harmless.');
      },
    });
    await a.add('x', { id: 'one' });
    const job = { id: 'one', payload: 'x', state: 'completed', attempts: 2, result: new Date(5) };
    await expect.poll(() => announced).toMatchObject([[job, true]]);
    expect(JSON.stringify(hosts.map((host) => host.logs))).toMatch("A queue's onCompleted threw.");
  });

  test('runs a job in no caller’s async context', async () => {
    const [request, seen] = [new AsyncLocalStorage(), []];
    const note = () => void seen.push(request.getStore());
    const { a, b } = await request.run('start', () => start({ run: note, onCompleted: note }));
    await Promise.all([a, b].map((queue, n) => request.run(n, () => queue.add(n))));
    await expect.poll(() => seen).toEqual(Array(4).fill(undefined));
  });

  test('does not retry a refusal, and fails an attempt that takes too long', async () => {
    let signal;
    const { a, until } = await start({
      timeout: 30,
      run(job) {
        if (job.id === 'refused') throw new TroupeError('EINVALID', 'No such customer.');
        signal = job.signal;
        return new Promise(() => {});
      },
    });
    await a.add(null, { id: 'refused' });
    await a.add(null, { id: 'slow', retry: { maxAttempts: 2, waitingAlgorithm: 'none' } });
    await until({ failed: 2 });
    expect(await a.list('failed')).toMatchObject([
      { id: 'refused', attempts: 1 },
      { id: 'slow', attempts: 2, error: expect.stringMatching(/timeout of 30 ms/) },
    ]);
    expect(signal.reason.code).toBe('ETIMEOUT');
  });

  test('drops duplicates, also after the job has gone, until the id is forgotten', async () => {
    const runs = [];
    const { a, b, until } = await start({ keepCompleted: 1, run: ({ id }) => runs.push(id) });
    const answers = await Promise.all([a, b, a, b].map((queue) => queue.add(1, { id: 'once' })));
    expect(answers.filter((answer) => !answer.duplicate)).toHaveLength(1);
    await a.add(1, { id: 'brief', remember: 0 });
    await a.add(1, { id: 'last' });
    await expect.poll(async () => ids(await b.list('completed'))).toEqual(['last']);
    expect(await a.get('once')).toBeUndefined();
    expect((await b.add(1, { id: 'once' })).duplicate).toBe(true);
    expect((await b.add(1, { id: 'brief' })).duplicate).toBe(false);
    await until({ waiting: 0, active: 0 });
    expect(runs).toEqual(['once', 'brief', 'last', 'brief']);
  });

  test('refuses clearly at its depth limit, and removes only what is not running', async () => {
    const gate = Promise.withResolvers();
    const { a, b, until } = await start({ maxDepth: 5, run: () => gate.promise });
    await a.add(0, { id: 'running' });
    await a.add(0, { id: 'spare' });
    await until({ active: 1 });
    const adds = await Promise.allSettled(Array.from({ length: 10 }, (_, n) => b.add(n)));
    expect(adds.filter(({ status }) => status === 'fulfilled')).toHaveLength(3);
    expect(adds.at(-1).reason).toMatchObject({ code: 'ELIMIT', message: /"work" is full/ });
    expect((await a.add(0, { id: 'spare' })).duplicate).toBe(true);
    const removed = await Promise.all(['running', 'spare', 'nothing'].map((id) => b.remove(id)));
    expect(removed).toEqual([false, true, false]);
    expect((await a.add(0, { id: 'spare' })).duplicate).toBe(false);
    gate.resolve();
    await until({ completed: 5 });
    expect(ids(await a.list('completed', { offset: 4, limit: 3 }))).toEqual(['spare']);
  });

  test('lets a running job finish at shutdown, and the next start has the rest', async () => {
    const [gate, runs] = [Promise.withResolvers(), []];
    const options = { run: ({ payload }) => (runs.push(payload), gate.promise) };
    const { a, hosts, ports } = await start(options);
    for (const n of [1, 2, 3]) await a.add(n);
    await expect.poll(() => runs).toEqual([1]);
    const stopped = Promise.all(hosts.map((host) => host.stop()));
    await new Promise(setImmediate);
    gate.resolve();
    await stopped;
    await expect(a.add(4)).rejects.toThrow(/not running/);
    const next = await start(options, ports);
    await next.until({ completed: 3 });
    expect(runs).toEqual([1, 2, 3]);
    expect(hosts.flatMap((host) => host.logs).filter(({ level }) => level === 'error')).toEqual([]);
  });

  test('takes jobs from init, but runs none until init is done', async () => {
    const steps = [];
    const work = defineQueue({ run: () => steps.push('job') });
    async function init() {
      await work.add(null);
      for (let turns = 0; turns < 20; turns++) await work.counts();
      steps.push('init');
    }
    const host = await startNode(backend()(), { work }, { init });
    await expect.poll(() => steps).toEqual(['init', 'job']);
    const report = () => host.runtime.system.find(['services', 'jobs', 'work']).report().context;
    await expect.poll(report).toMatchObject({ depth: 0, completed: 1, failed: 0 });
  });
});
