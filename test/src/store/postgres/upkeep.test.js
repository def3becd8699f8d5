import { describe, expect, it, onTestFinished } from 'vitest';
import { parsePostgresAccess } from '../../../../src/store/postgres/address.ts';
import { openPostgresStore } from '../../../../src/store/postgres/open.ts';
import { realClock } from '../../../../src/system/environment.ts';
import { postgresServer } from '../../../support/postgres.js';
import { quietEnvironment } from '../support.js';
import { sharedPostgres } from './support.js';

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, n) => make(n)));

describe.skipIf(!postgresServer)('Postgres under load', () => {
  const postgres = sharedPostgres({ settings: { autovacuum_naptime: 1 } });
  const value = async (query) => Object.values((await postgres.sql(query))[0])[0];

  /** Its sweeps come a hundred times as often. */
  async function open(schema) {
    const after = (ms, task, options) => realClock.after(options?.background ? ms / 100 : ms, task);
    const environment = quietEnvironment({ clock: { ...realClock, after } });
    const store = await openPostgresStore(parsePostgresAccess(postgres.url, schema), environment);
    onTestFinished(() => store.close());
    return store;
  }

  it('the writes of one moment share a transaction, and a refused one spoils no other', async () => {
    const store = await open('batched');
    const outcomes = await times(101, (n) =>
      store.put('s', `k${n % 100}`, 'v', { ifRevision: null }).catch(({ code }) => code),
    );
    expect(outcomes.filter((outcome) => typeof outcome !== 'number')).toEqual(['ECONFLICT']);
    expect(await value('SELECT count(DISTINCT xmin::text)::int FROM batched.store_rows')).toBe(1);
  });

  it('replaces rows without reading others, by a plan that was made while there were few', async () => {
    const store = await open('planned');
    await postgres.sql('ALTER TABLE planned.store_rows SET (autovacuum_enabled = false)');
    const revisions = await times(10, (n) => store.put('s', `k${n}`, 'v'));
    const replaceAll = () =>
      times(10, async (n) => {
        revisions[n] = await store.put('s', `k${n}`, 'v', { ifRevision: revisions[n] });
      });
    await postgres.sql('ANALYZE planned.store_rows');
    await replaceAll();
    await times(2000, (n) => store.put('s', `other${n}`, 'v'));
    await replaceAll();
    await store.close();
    const counted = (column) =>
      value(
        `SELECT (${column})::int FROM pg_stat_user_tables WHERE relid = 'planned.store_rows'::regclass`,
      );
    await expect.poll(() => counted('n_tup_upd')).toBe(20);
    expect(await counted('seq_tup_read + idx_tup_fetch')).toBeLessThan(100);
  });

  it('nodes that write the same rows in opposite orders all get through', async () => {
    const stores = await times(3, () => open('crossed'));
    const keys = Array.from({ length: 40 }, (_, n) => `k${n}`);
    await times(3, async (n) => {
      for (let round = 0; round < 15; round++) {
        const order = (n + round) % 2 ? keys : keys.toReversed();
        await Promise.all(order.map((key) => stores[n].increment('s', key, 1, 600_000)));
      }
    });
    expect(await value('SELECT array_agg(DISTINCT value) FROM crossed.store_counters')).toEqual([
      45,
    ]);
  });

  it('what has expired is removed unasked, and the rest stays', async () => {
    const store = await open('swept');
    await times(1200, (n) => store.put('s', `k${n}`, 'v', { ttl: 1 }));
    await Promise.all([
      store.put('s', 'kept', 'v'),
      store.put('s', 'later', 'v', { ttl: 600_000 }),
    ]);
    await store.increment('s', 'k', 1, 1);
    await store.append('gone', ['a'], { key: 'k', ttl: 1 });
    await store.append('aged', ['a'], { maxAge: 1 });
    await store.append('kept', ['a']);
    // Streams are swept at the next full ten seconds.
    await postgres.sql('UPDATE swept.store_streams SET sweep_at = sweep_at - 10000');
    const counts = ['rows', 'counters', 'streams', 'entries', 'versions'].map(
      (table) => `(SELECT count(*)::int FROM swept.store_${table})`,
    );
    await expect.poll(() => value(`SELECT ARRAY[${counts.join()}]`)).toEqual([2, 0, 2, 1, 0]);
  });

  it('tables stop growing under steady load', async () => {
    const store = await open('steady');
    const text = 'x'.repeat(500);
    let turn = 0;
    /** As actors do: each commit replaces a row, moves a deadline, passes a message on and appends. */
    async function sizeAfterLoad() {
      for (const end = turn + 10; turn < end; turn++) {
        await times(100, (n) =>
          store.commit([
            { op: 'put', space: 'a', key: `${n}`, value: text, dueAt: turn },
            { op: 'put', space: 'm', key: `${turn}/${n}`, value: text },
            { op: 'delete', space: 'm', key: `${turn - 1}/${n}` },
            { op: 'append', stream: 's', values: [text], maxLength: 100 },
          ]),
        );
      }
      const since = await value('SELECT now()::text');
      const waiting = `SELECT count(*)::int FROM pg_stat_user_tables WHERE schemaname = 'steady'
        AND relname IN ('store_rows', 'store_entries') AND coalesce(last_autovacuum < '${since}', true)
        AND (n_dead_tup > 600 OR n_tup_del < ${(turn - 1) * 100})`;
      await expect.poll(() => value(waiting), { interval: 200 }).toBe(0);
      return value(`SELECT sum(pg_total_relation_size(relid))::int FROM pg_stat_user_tables
        WHERE schemaname = 'steady'`);
    }
    const sizes = [];
    for (let round = 0; round < 5; round++) sizes.push(await sizeAfterLoad());
    expect(sizes[4], sizes.join()).toBeLessThan(sizes[1] * 1.5);
  });
});
