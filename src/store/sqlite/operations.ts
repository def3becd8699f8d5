import { randomBytes } from 'node:crypto';
import { committedAt, judge } from '../rules.ts';
import type { Backend } from '../store.ts';
import { committedOf, flatCommitted, flatWrites, writesOf } from './flat.ts';
import type { FlatCommitted, FlatWrites } from './flat.ts';
import { SqliteRows } from './rows.ts';
import type { Sql } from './sql.ts';
import { SqliteStreams } from './streams.ts';

type Methods = Omit<Backend, 'close' | 'commit'> & {
  commit(writes: FlatWrites): Promise<FlatCommitted>;
  /** Gives back the space of up to `limit` expired things of each kind, and says how many went. */
  sweep(limit: number): Promise<number>;
};

export type Method = keyof Methods;
type ArgumentsOf<Name extends Method> = Parameters<Methods[Name]>;
type ResultOf<Name extends Method> = Awaited<ReturnType<Methods[Name]>>;

/** Each runs inside a transaction. One that throws a TroupeError has written nothing. */
export type Operations = {
  [Name in Method]: (now: number, ...args: ArgumentsOf<Name>) => ResultOf<Name>;
};

export function isWrite(method: Method): boolean {
  return method === 'commit' || method === 'increment' || method === 'sweep';
}

/** What they remember is wrong after a rollback, so make new ones then. */
export function operationsOn(sql: Sql): Operations {
  const rows = new SqliteRows(sql);
  const streams = new SqliteStreams(sql, () => randomBytes(6).toString('hex'));
  return {
    commit(now, flat) {
      const writes = writesOf(flat);
      judge(writes, {
        revision: (space, key) => rows.revision(now, space, key),
        version: (stream, key) => streams.version(now, stream, key),
      });
      const done = committedAt(0);
      for (const write of writes) {
        if (write.op === 'put')
          rows.put(now, write.space, write, (done.revision ||= rows.nextRevision()));
        else if (write.op === 'delete') done.deleted += rows.delete(now, write.space, write.key);
        else if (write.op === 'clear') rows.clear(write.space, write);
        else if (write.op === 'drop') streams.drop(write.stream);
        else if (write.op === 'append') {
          done.appended.push(streams.append(now, write.stream, write.values, write));
        }
      }
      return flatCommitted(done);
    },
    get: (...args) => rows.get(...args),
    list: (...args) => rows.list(...args),
    count: (_, ...args) => rows.count(...args),
    due: (...args) => rows.due(...args),
    spaces: (_, prefix) => rows.spaces(prefix),
    increment: (...args) => rows.increment(...args),
    read: (...args) => streams.read(...args),
    sweep: (now, limit) => rows.sweep(now, limit) + streams.sweep(now, limit),
  };
}

export type Caller = <Name extends Method>(
  method: Name,
  ...args: ArgumentsOf<Name>
) => Promise<ResultOf<Name>>;

/** A back end whose every operation goes through `call`. */
export function backendOf(call: Caller, close: () => Promise<void>): Backend {
  return {
    commit: (writes) => call('commit', flatWrites(writes)).then(committedOf),
    get: (...args) => call('get', ...args),
    list: (...args) => call('list', ...args),
    count: (...args) => call('count', ...args),
    due: (...args) => call('due', ...args),
    spaces: (prefix) => call('spaces', prefix),
    increment: (...args) => call('increment', ...args),
    read: (...args) => call('read', ...args),
    close,
  };
}
