import { chmodSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { GroupCommit } from '../../../src/store/sqlite/group-commit.ts';
import { openSqliteStore } from '../../../src/store/sqlite/index.ts';
import { Sql } from '../../../src/store/sqlite/sql.ts';
import { openForWriting } from '../../../src/store/sqlite/writable.ts';
import { startWriter, temporaryFolder, virtualEnvironment } from './support.js';

async function open(path = join(temporaryFolder(), 'new', 'troupe.sqlite')) {
  const environment = virtualEnvironment();
  const store = await openSqliteStore(path, environment);
  onTestFinished(() => store.close());
  return { path, store, clock: environment.clock };
}

function direct(path, use) {
  const db = new DatabaseSync(path);
  try {
    return use(db);
  } finally {
    db.close();
  }
}

/** What the store's thread runs, on this one. `run` takes a batch of calls for each caller. */
function inThread() {
  const path = join(temporaryFolder(), 'db');
  const file = openForWriting(path);
  onTestFinished(() => file.close());
  const sql = new Sql(file.db);
  const commits = new GroupCommit(sql, path);
  function run(...batches) {
    const answers = [];
    commits.run(batches.map((calls) => ({ now: 0, calls, answer: (all) => answers.push(...all) })));
    return answers;
  }
  return { sql, db: file.db, run };
}

const put = (key, value, more) => ['commit', [{ op: 'put', space: 'a', key, value, ...more }]];

describe('the SQLite store', () => {
  it('keeps rows, revisions and streams when it is opened again', async () => {
    const { path, store } = await open();
    await store.put('a', 'kept', 'v', { dueAt: 7 });
    const revision = await store.put('a', 'deleted', '');
    const { epoch } = await store.append('s', ['a'], { key: 'k' });
    await store.delete('a', 'deleted');
    await store.close();
    await expect(store.get('a', 'kept')).rejects.toThrow('closed');
    const again = (await open(path)).store;
    expect(await again.due('a', { limit: 9 })).toEqual([{ key: 'kept', dueAt: 7 }]);
    expect(await again.put('a', 'deleted', '')).toBeGreaterThan(revision);
    expect(await again.append('s', ['b'], { key: 'k' })).toMatchObject({
      epoch,
      offset: 2,
      version: 2,
    });
  });

  it('fails a whole group when the disk is full, and works again afterwards', () => {
    const { sql, run } = inThread();
    const big = put('big', 'x'.repeat(100_000));
    sql.get('PRAGMA max_page_count = 1');
    const [before, ...failures] = run(
      [['get', 'a', 'k']],
      [put('k', 'new'), ['get', 'a', 'k']],
      [big],
    );
    expect(before).toBeUndefined();
    const failed = { code: 'ESTORE', message: expect.stringContaining('Free some space') };
    expect(failures).toMatchObject([{ failed }, { failed }, { failed }]);
    sql.get('PRAGMA max_page_count = 10000');
    const [row, revision] = run([['get', 'a', 'k'], big]);
    expect(row).toBeUndefined();
    expect(sql.get('SELECT revision FROM meta').revision).toBeGreaterThanOrEqual(revision);
  });

  it('writes one page for a small row, however large its neighbour', () => {
    const { sql, run } = inThread();
    const [{ revision }] = run([put('k', 'small'), put('k2', 'x'.repeat(5_000_000))]);
    sql.get('PRAGMA wal_checkpoint(TRUNCATE)');
    run([put('k', 'still small', { ifRevision: revision })]);
    expect(sql.get('PRAGMA wal_checkpoint').log).toBe(1);
  });

  it('scans no table and sorts nothing', () => {
    const { db, run } = inThread();
    const prepared = vi.spyOn(db, 'prepare');
    const range = { prefix: 'k', after: 'k1', limit: 5 };
    const append = { op: 'append', stream: 's', values: ['v'], key: 'k', ifVersion: 0, maxAge: 9 };
    const answers = run([
      put('k2', '', { ifRevision: null }),
      ['commit', [append, { op: 'clear', space: 'b' }, { op: 'delete', space: 'b', key: '' }]],
      ['get', 'a', 'k'],
      ['list', 'a', range],
      ['list', 'a', { ...range, reverse: true }],
      ['count', 'a', range],
      ['due', 'a', { after: { key: 'k', dueAt: 1 }, limit: 5 }],
      ['read', 's', { key: 'k', limit: 5, newest: true }],
      ['spaces', ''],
      ['sweep', 5],
    ]);
    expect(answers.filter((answer) => answer?.failed)).toEqual([]);
    const plans = prepared.mock.calls
      .map(([text]) => text)
      .flatMap((text) => db.prepare(`EXPLAIN QUERY PLAN ${text}`).all())
      .map(({ detail }) => detail);
    expect(plans.filter((plan) => /SCAN (?!meta)|TEMP B-TREE/.test(plan))).toEqual([]);
    expect(plans).toContainEqual(expect.stringMatching(/COVERING.*space=\? AND key>\? AND key<\?/));
  });

  it('waits for a transaction of another program, while the event loop goes on', async () => {
    const { path, store } = await open();
    const other = new DatabaseSync(path);
    other.exec('BEGIN IMMEDIATE');
    setTimeout(() => other.close(), 100);
    expect(await store.put('a', 'k', 'patient')).toBe(1);
    expect(other.isOpen).toBe(false);
  });

  it('frees what has expired without being asked', async () => {
    const { path, store, clock } = await open();
    await Promise.all([
      ...Array.from({ length: 1200 }, (_, n) => store.put('a', `k${n}`, '', { ttl: 5 })),
      store.increment('a', 'k', 1, 5),
      store.append('idle', ['a'], { key: 'k', ttl: 5 }),
      store.append('aged', ['a', 'b'], { maxAge: 5 }),
    ]);
    await clock.advance(11_000);
    const tables = ['rows', 'counters', 'entries', 'versions', 'streams'];
    const counts = () =>
      direct(path, (db) =>
        tables.map((table) => db.prepare(`SELECT count(*) AS n FROM ${table}`).get().n),
      );
    await expect.poll(() => clock.advance(1).then(counts)).toEqual([0, 0, 0, 0, 1]);
  });

  it('waits for a process that has the file, and finds all that it acknowledged', async () => {
    const path = join(temporaryFolder(), 'db');
    const writer = await startWriter(path);
    let opened = false;
    const opening = open(path).finally(() => (opened = true));
    const enough = writer.acknowledged + 200;
    await expect.poll(() => writer.acknowledged).toBeGreaterThan(enough);
    expect(opened).toBe(false);
    await writer.kill();
    const { value } = await (await opening).store.get('counts', 'n');
    expect([0, 1]).toContain(Number(value) - writer.acknowledged);
  });

  it('is upgraded from format 1, but not under a server of that format', async () => {
    const { path, store } = await open();
    await store.put('a', 'k', 'v');
    await store.close();
    const older = new DatabaseSync(path);
    const version = (db) => db.prepare('PRAGMA user_version').get().user_version;
    older.exec('PRAGMA user_version = 1');
    await expect(open(path)).rejects.toThrow('a server of an older release');
    expect(version(older)).toBe(1);
    older.close();
    expect(await (await open(path)).store.get('a', 'k')).toMatchObject({ value: 'v' });
    expect(direct(path, version)).toBe(2);
  }, 20_000);
});

describe('a SQLite file that cannot be used', () => {
  const cases = [
    [
      'is newer',
      (path) => direct(path, (db) => db.exec('PRAGMA user_version = 99')),
      'Upgrade svelte-troupe',
    ],
    [
      'is not ours',
      (path) => direct(path, (db) => db.exec('PRAGMA application_id = 0')),
      'Move it away',
    ],
    [
      'is not SQLite',
      (path) => writeFileSync(path, 'some notes\n'.repeat(99)),
      'Restore it from a backup',
    ],
    ['is cut short', (path) => truncateSync(path, 5000), 'Restore it from a backup'],
  ];
  if (process.getuid?.() !== 0)
    cases.push(['is read-only', (path) => chmodSync(path, 0o444), 'Set DATA_DIR']);

  it.each(cases)('is refused untouched when it %s', async (_, damage, fix) => {
    const { path, store } = await open();
    await store.put('a', 'k', 'v');
    await store.close();
    damage(path);
    const before = readFileSync(path);
    const error = await open(path).catch((reason) => reason);
    expect(error).toMatchObject({ code: 'ESTORE', message: expect.stringContaining(fix) });
    expect(error.message).toContain(path);
    expect(readFileSync(path).equals(before)).toBe(true);
  });

  it('names DATA_DIR when that is a file', async () => {
    const file = join(temporaryFolder(), 'file');
    writeFileSync(file, '');
    await expect(open(join(file, 'troupe.sqlite'))).rejects.toThrow('Set DATA_DIR');
  });

  it('names the Node that it needs', async () => {
    const spy = vi.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);
    onTestFinished(() => spy.mockRestore());
    await expect(open()).rejects.toThrow('needs Node 22.13 or later');
  });
});
