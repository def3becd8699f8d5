import type { Environment } from '../../system/environment.ts';
import { checked } from '../checked.ts';
import { Deadlines } from './deadlines.ts';
import { MemoryRows } from './rows.ts';
import { MemoryStreams } from './streams.ts';
import { committedAt, judge, type Present } from '../rules.ts';
import type { Committed, Store, Write } from '../store.ts';

/**
 * A store that lives as long as the object does. Closing keeps its data, so a test can hand it to
 * the next host as if that had restarted on the same disk.
 *
 * @example
 * const store = createMemoryStore(realEnvironment());
 * const revision = await store.put('carts', 'c1', '[]', { ifRevision: null });
 */
export function createMemoryStore(environment: Environment): Store {
  const deadlines = new Deadlines(environment.clock);
  const rows = new MemoryRows(deadlines);
  const streams = new MemoryStreams(environment, deadlines);
  const present: Present = {
    revision: (space, key) => rows.get(space, key)?.revision,
    version: (stream, key) => streams.version(stream, key),
  };
  let revision = 0;

  function commit(writes: readonly Write[]): Committed {
    const now = deadlines.sweep();
    judge(writes, present);
    const done = committedAt(++revision);
    for (const write of writes) {
      if (write.op === 'put') {
        rows.put(now, write.space, { key: write.key, value: write.value, revision }, write);
      } else if (write.op === 'delete') done.deleted += Number(rows.remove(write.space, write.key));
      else if (write.op === 'clear') rows.clear(write.space, write);
      else if (write.op === 'drop') streams.drop(write.stream);
      else if (write.op === 'append') {
        done.appended.push(streams.append(now, write.stream, write.values, write));
      }
    }
    return done;
  }

  return checked({
    commit: async (writes) => commit(writes),
    get: async (space, key) => rows.get(space, key),
    list: async (space, options) => rows.list(space, options),
    count: async (space, range) => rows.count(space, range),
    due: async (space, options) => rows.due(space, options),
    spaces: async (prefix) => rows.spaces(prefix),
    increment: async (space, key, by, ttl) => rows.increment(space, key, by, ttl),
    read: async (stream, options) => streams.read(stream, options),
    close: async () => deadlines.stop(),
  });
}
