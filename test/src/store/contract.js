import { expect, it } from 'vitest';

const HOUR = 3_600_000;
const conflict = { code: 'ECONFLICT' };
const keysOf = (rows) => rows.map((row) => row.key);
const valuesOf = (page) => page.entries.map((entry) => entry.value);

/** What every store must do. `open` gives an empty `store`, and `elapse(ms)` to move its time. */
export function storeContract(open) {
  const test = (name, body) => it(name, async () => body(await open()));

  test('keeps rows apart by space and key, and replaces the whole row', async ({ store }) => {
    expect(await store.get('a', 'k')).toBeUndefined();
    const first = await store.put('a', 'k', 'one', { dueAt: 5 });
    await store.put('b', 'k', 'other');
    expect(await store.get('a', 'k')).toStrictEqual({
      key: 'k',
      value: 'one',
      revision: first,
      dueAt: 5,
    });
    const second = await store.put('a', 'k', 'two');
    expect(await store.get('a', 'k')).toStrictEqual({ key: 'k', value: 'two', revision: second });
    expect(await store.due('a', { limit: 9 })).toEqual([]);
    expect([await store.delete('a', 'k'), await store.delete('a', 'k')]).toEqual([true, false]);
    expect((await store.get('b', 'k')).value).toBe('other');
  });

  test('judges each of many replacements that come at once by itself', async ({ store }) => {
    const long = 'é'.repeat(1500);
    const rows = [
      ['a', 'k'],
      ['a', ''],
      ['a', '"{,}\0'],
      ['b', 'k'],
      [long, `${long}1`],
      [long, `${long}2`],
    ];
    const revisions = await Promise.all(rows.map((row) => store.put(...row, 'old', { dueAt: 1 })));
    const replace = (at, value, more) =>
      store
        .put(...rows[at], value, { ifRevision: revisions[at], ...more })
        .catch(({ code }) => code);
    const [first, stale, twice, between, ...others] = await Promise.all([
      replace(0, '🙂', { dueAt: 0.1 }),
      replace(1, 'stale', { ifRevision: revisions[0] }),
      replace(0, 'twice'),
      store.get(...rows[2]),
      ...[2, 3, 4, 5].map((at) => replace(at, at === 2 ? '' : `new ${at}`)),
    ]);
    expect([stale, twice, between.value]).toEqual(['ECONFLICT', 'ECONFLICT', 'old']);
    expect(await Promise.all(rows.map((row) => store.get(...row)))).toStrictEqual([
      { key: 'k', value: '🙂', revision: first, dueAt: 0.1 },
      { key: '', value: 'old', revision: revisions[1], dueAt: 1 },
      ...others.map((revision, at) => ({
        key: rows[at + 2][1],
        value: at ? `new ${at + 2}` : '',
        revision,
      })),
    ]);
    expect(Math.min(first, ...others)).toBeGreaterThan(Math.max(...revisions));
  });

  test('refuses a stale revision, even after a delete', async ({ store }) => {
    const first = await store.put('a', 'k', 'one', { ifRevision: null });
    await expect(store.put('a', 'k', 'x', { ifRevision: null })).rejects.toMatchObject(conflict);
    const second = await store.put('a', 'k', 'two', { ifRevision: first });
    await expect(store.delete('a', 'k', { ifRevision: first })).rejects.toMatchObject(conflict);
    await store.delete('a', 'k', { ifRevision: second });
    await expect(store.put('a', 'k', 'x', { ifRevision: second })).rejects.toMatchObject(conflict);
    expect(await store.put('a', 'k', 'three')).toBeGreaterThan(second);
    expect(second).toBeGreaterThan(first);
  });

  test('commits across spaces and streams, all or nothing', async ({ store }) => {
    await store.put('mail', 'm', 'letter');
    const writes = [
      { op: 'put', space: 'a', key: 'k', value: 'one' },
      { op: 'append', stream: 's', values: ['x', 'y'] },
      { op: 'put', space: 'b', key: 'k', value: 'two' },
      { op: 'delete', space: 'mail', key: 'm', ifExists: true },
    ];
    const [first, second, other] = await Promise.allSettled([
      store.commit(writes),
      store.commit(writes),
      store.put('c', 'k', 'spared'),
    ]);
    expect(first.value).toMatchObject({ deleted: 1, appended: [{ offset: 2 }] });
    expect(second.reason).toMatchObject(conflict);
    expect(other.status).toBe('fulfilled');
    for (const space of ['a', 'b']) {
      expect((await store.get(space, 'k')).revision).toBe(first.value.revision);
    }
    expect(valuesOf(await store.read('s', { limit: 9 }))).toEqual(['x', 'y']);
    expect(await store.spaces('')).toEqual(['a', 'b', 'c']);
    expect(await store.spaces('b')).toEqual(['b']);
  });

  test('reads, counts and clears a range of keys', async ({ store }) => {
    const keys = ['a', 'b', 'b\0', 'b\0c', 'bc', 'c'];
    await store.commit(keys.map((key) => ({ op: 'put', space: 's', key, value: '', dueAt: 1 })));
    const backwards = await store.list('s', { prefix: 'b', before: 'bc', reverse: true, limit: 2 });
    expect(keysOf(backwards)).toEqual(['b\0c', 'b\0']);
    expect(await store.count('s', { after: 'b' })).toBe(4);
    const due = await store.due('s', { after: { key: 'b', dueAt: 1 }, limit: 2 });
    expect(keysOf(due)).toEqual(['b\0', 'b\0c']);
    await store.commit([{ op: 'clear', space: 's', prefix: 'b\0' }]);
    expect(keysOf(await store.list('s', { limit: 9 }))).toEqual(['a', 'b', 'bc', 'c']);
  });

  test('applies calls in order, and a refusal spares its neighbours', async ({ store }) => {
    const results = await Promise.allSettled([
      store.put('a', 'k', 'one', { ifRevision: null }),
      store.put('a', 'k', 'two', { ifRevision: null }),
      store.get('a', 'k'),
      store.append('s', ['x'], { key: 'k', ifVersion: 3 }),
      store.put('a', 'k', 'three'),
      store.get('a', 'k'),
    ]);
    const outcomes = results.map((result) => result.reason?.code ?? result.value.value ?? 'ok');
    expect(outcomes).toEqual(['ok', 'ECONFLICT', 'one', 'ECONFLICT', 'ok', 'three']);
  });

  test('takes any text as a name, key or value', async ({ store }) => {
    const texts = [
      '',
      ' ',
      '__proto__',
      'a\0b',
      'a\0c',
      '\ufeffé😀',
      "'; --",
      '{x}',
      '}:values',
      '1e3',
      '007',
      'a\r\n*',
    ];
    for (const text of texts) {
      await store.put(text, text, text);
      await store.append(text, [text], { key: text, ifVersion: 0 });
    }
    for (const text of texts) {
      expect(await store.list(text, { prefix: text, limit: 9 })).toMatchObject([
        { key: text, value: text },
      ]);
      expect((await store.read(text, { key: text, limit: 9 })).entries).toMatchObject([
        { key: text, value: text },
      ]);
    }
    const large = 'é'.repeat(1_000_000);
    await store.put('a', 'large', large);
    expect((await store.get('a', 'large')).value === large).toBe(true);
  });

  test('refuses half a character instead of merging keys', async ({ store }) => {
    await expect(store.put('a', '😀'.slice(0, 1), 'x')).rejects.toMatchObject({ code: 'EINVALID' });
    await expect(store.put('a', 'k', 'x', { ttl: NaN })).rejects.toThrow('ttl must be a number');
    expect(await store.list('a', { limit: Infinity })).toEqual([]);
  });

  test('lists in byte order, by prefix and by page', async ({ store }) => {
    const keys = ['B', 'a', 'a%', 'ab', 'a\uffff', 'a😀', 'b'];
    for (const key of keys.toReversed()) await store.put('a', key, '');
    const list = async (options) => keysOf(await store.list('a', { limit: 9, ...options }));
    expect(await list()).toEqual(keys);
    expect(await list({ prefix: 'a' })).toEqual(keys.slice(1, 6));
    expect(await list({ prefix: 'a%' })).toEqual(['a%']);
    expect(await list({ prefix: 'a', after: 'a', limit: 2 })).toEqual(['a%', 'ab']);
    expect(await list({ prefix: 'b', after: 'B' })).toEqual(['b']);
    expect(await list({ prefix: 'a', after: 'c' })).toEqual([]);
  });

  test('finds due rows, earliest first', async ({ store }) => {
    const rows = { late: 1_900_000_000_000, early: 10.5, tie: 10.5, never: undefined };
    for (const [key, dueAt] of Object.entries(rows)) await store.put('a', key, '', { dueAt });
    expect(keysOf(await store.due('a', { limit: 9 }))).toEqual(['early', 'tie', 'late']);
    expect(await store.due('a', { until: 10.5, limit: 1 })).toEqual([
      { key: 'early', dueAt: 10.5 },
    ]);
    expect(await store.due('a', { until: 10, limit: 9 })).toEqual([]);
  });

  test('forgets a row after its ttl, unless a later put lifts it', async ({ store, elapse }) => {
    const brief = Array.from({ length: 150 }, (_, n) => `brief${n}`);
    await store.put('a', 'long', '', { ttl: HOUR, dueAt: 2 });
    await Promise.all(brief.map((key) => store.put('a', key, '', { ttl: 50, dueAt: 1 })));
    await Promise.all([store.put('b', 'k', '', { ttl: 50 }), store.put('b', 'k', 'kept')]);
    await elapse(50);
    expect(await store.get('a', 'brief99')).toBeUndefined();
    await store.put('a', 'brief98', '', { ifRevision: null, ttl: 0 });
    expect(await store.delete('a', 'brief97')).toBe(false);
    expect(keysOf(await store.due('a', { limit: 1 }))).toEqual(['long']);
    expect(keysOf(await store.list('a', { limit: 1 }))).toEqual(['long']);
    expect((await store.get('b', 'k')).value).toBe('kept');
  });

  test('counts, and starts again a ttl after the first count', async ({ store, elapse }) => {
    const counts = await Promise.all([1, 2.5, -1].map((by) => store.increment('a', 'k', by, HOUR)));
    expect(counts.map((count) => count.value)).toEqual([1, 3.5, 2.5]);
    await store.increment('b', 'k', 5, 50);
    await elapse(50);
    expect(await store.increment('b', 'k', 1, HOUR)).toEqual({ value: 1, expiresIn: HOUR });
    expect((await store.increment('a', 'k', 0, 9 * HOUR)).expiresIn).toBeLessThanOrEqual(HOUR - 50);
    expect(await store.get('a', 'k')).toBeUndefined();
  });

  test('numbers a stream from 1, and gives it a new epoch after a drop', async ({ store }) => {
    const none = { epoch: '', first: 1, last: 0, entries: [] };
    expect(await store.read('s', { limit: 9 })).toEqual(none);
    const { epoch } = await store.append('s', []);
    expect(epoch).toMatch(/^[A-Za-z\d]+$/);
    const { time, ...appended } = await store.append('s', ['a', 'b']);
    expect(appended).toEqual({ epoch, offset: 2, version: 0 });
    const entries = [
      { offset: 1, time, value: 'a' },
      { offset: 2, time, value: 'b' },
    ];
    expect(await store.read('s', { limit: 9 })).toStrictEqual({
      epoch,
      first: 1,
      last: 2,
      entries,
    });
    await store.drop('s');
    expect(await store.read('s', { limit: 9 })).toEqual(none);
    const again = await store.append('s', ['c']);
    expect([again.offset, again.epoch === epoch]).toEqual([1, false]);
  });

  test('reads by offset, time and end', async ({ store, elapse }) => {
    const { time } = await store.append('s', ['a', 'b', 'c']);
    await elapse(2);
    await store.append('s', ['d', 'e']);
    const read = async (options) =>
      valuesOf(await store.read('s', { limit: 9, ...options })).join('');
    expect(await read({ after: 1, before: 5 })).toBe('bcd');
    expect(await read({ limit: 2 })).toBe('ab');
    expect(await read({ before: 5, limit: 2, newest: true })).toBe('cd');
    expect(await read({ since: time })).toBe('de');
    expect(await read({ after: -1, before: Infinity, limit: Infinity })).toBe('abcde');
    expect([await read({ after: 5 }), await read({ limit: 0 })]).toEqual(['', '']);
  });

  test('counts the versions of a key past trimming', async ({ store }) => {
    await expect(store.append('s', ['x'], { key: 'k', ifVersion: 1 })).rejects.toMatchObject(
      conflict,
    );
    expect((await store.read('s', { limit: 1 })).epoch).toBe('');
    await store.append('s', ['a', 'b'], { key: 'k', ifVersion: 0 });
    await store.append('s', ['c'], { key: 'other', maxLength: 2 });
    await expect(store.append('s', ['x'], { key: 'k', ifVersion: 1 })).rejects.toThrow(
      'at version 2, not 1',
    );
    expect(await store.append('s', ['d'], { key: 'k', ifVersion: 2 })).toMatchObject({
      offset: 4,
      version: 3,
    });
    expect(await store.read('s', { key: 'k', limit: 9 })).toMatchObject({
      first: 2,
      entries: [
        { offset: 2, value: 'b', key: 'k', version: 2 },
        { offset: 4, value: 'd', key: 'k', version: 3 },
      ],
    });
  });

  test('trims a long stream in one step', async ({ store }) => {
    await store.append(
      's',
      Array.from({ length: 10_000 }, (_, n) => String(n)),
      { key: 'k' },
    );
    await store.append('s', ['end'], { maxLength: 2 });
    expect(valuesOf(await store.read('s', { limit: 9 }))).toEqual(['9999', 'end']);
    expect(valuesOf(await store.read('s', { key: 'k', limit: 9 }))).toEqual(['9999']);
  });

  test('drops entries by age, and streams by ttl', async ({ store, elapse }) => {
    const { epoch } = await store.append('aged', ['a', 'b'], { key: 'k', maxAge: 50 });
    await store.append('idle', ['a'], { key: 'k', ttl: 50 });
    await store.append('kept', ['a'], { maxAge: HOUR, ttl: HOUR });
    await elapse(51);
    expect(await store.read('aged', { limit: 9 })).toEqual({
      epoch,
      first: 3,
      last: 2,
      entries: [],
    });
    await store.append('aged', ['c'], { key: 'k', ifVersion: 2, maxAge: HOUR });
    expect(await store.read('aged', { limit: 9 })).toMatchObject({
      first: 3,
      entries: [{ value: 'c' }],
    });
    expect((await store.read('idle', { limit: 9 })).epoch).toBe('');
    expect((await store.append('idle', ['b'], { key: 'k', ifVersion: 0 })).offset).toBe(1);
    expect(valuesOf(await store.read('kept', { limit: 9 }))).toEqual(['a']);
  });

  test('finishes its writes before it closes', async ({ store }) => {
    let written = false;
    void store.put('a', 'k', '').then(() => (written = true));
    await store.close();
    await new Promise(setImmediate);
    expect(written).toBe(true);
  });
}
