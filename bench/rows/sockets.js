import { base, crowd, handJoined, socketIo, v1 } from '../dialects.js';
import {
  alternate,
  amount,
  atLeast,
  atMost,
  median,
  quantile,
  rateRow,
  ratios,
  row,
  spread,
} from '../measure.js';
import { probe, withServers } from '../servers.js';
import { fanOut, roundTrips, SHORT_TURNS, topicName } from '../traffic.js';

export async function fanout() {
  const shape = { byServer: true };
  const runs = await withServers(['troupe', 'bare', 'ws', 'socketIo'], (troupe, bare, ws, io) =>
    alternate(
      {
        v1: () => fanOut(troupe, v1, shape),
        bare: () => fanOut(bare, base, shape),
        base: () => fanOut(troupe, base, shape),
        joined: () => fanOut(bare, handJoined, shape),
        ws: () => fanOut(ws, base, shape),
        io: () => fanOut(io, socketIo, shape),
        relayed: () => fanOut(troupe, v1),
        bareRelayed: () => fanOut(bare, base),
      },
      SHORT_TURNS,
    ),
  );
  return [
    rateRow(
      'Fan-out to 50, bursts of 200, troupe.v1, against bare uWS',
      runs.v1,
      runs.bare,
      atLeast(5),
    ),
    rateRow('The same on the base protocol, against bare uWS', runs.base, runs.bare, atLeast(0.9)),
    rateRow('troupe.v1 against bare uWS that joins each burst by hand', runs.v1, runs.joined),
    rateRow('troupe.v1 against `ws`', runs.v1, runs.ws),
    rateRow('troupe.v1 against Socket.IO', runs.v1, runs.io),
    rateRow(
      'troupe.v1, the 200 being messages from a client, against bare uWS',
      runs.relayed,
      runs.bareRelayed,
    ),
  ];
}

export async function unjoined() {
  const shapes = {
    'Nothing to join: fan-out to 50, one message at a time': { burst: 1 },
    'Nothing to join: a client sends 200 over 200 topics, each with all 50': { topics: 200 },
    'Nothing to join: a client sends 200 over 200 topics, each with 1': {
      topics: 200,
      subscribers: 200,
      topicsOf: (index) => [topicName(index)],
      target: atLeast(0.9),
    },
  };
  return withServers(['troupe', 'bare'], async (troupe, bare) => {
    const rows = [];
    for (const [work, { target, ...shape }] of Object.entries(shapes)) {
      const runs = await alternate(
        {
          ours: () => fanOut(troupe, v1, shape),
          bare: () => fanOut(bare, base, shape),
        },
        SHORT_TURNS,
      );
      rows.push(rateRow(`${work}, against bare uWS`, runs.ours, runs.bare, target));
    }
    return rows;
  });
}

export async function latency() {
  const pool = (parts) => {
    const times = parts.flat();
    return { p50: quantile(times, 0.5), p99: quantile(times, 0.99) };
  };
  const runs = await withServers(['troupe', 'bare'], (troupe, bare) =>
    alternate(
      { ours: () => roundTrips(troupe, v1, 1000), bare: () => roundTrips(bare, base, 1000) },
      { turns: 30, pool },
    ),
  );
  return ['p50', 'p99'].map((field) => {
    const times = ratios(runs.ours, runs.bare, field);
    const figure = `${amount(median(runs.ours.map((run) => run[field])))} µs`;
    return row(
      `Round trip of one message, ${field}, against bare uWS`,
      figure,
      spread(times, '×'),
      atMost(1.2),
      times,
    );
  });
}

export async function memory() {
  const count = 15_000;
  const measure = (name, dialect) =>
    withServers([name], async (server) => {
      const before = await probe(server, 'release');
      const clients = await crowd(server.port, dialect, count, (index) => [`room${index % 100}`]);
      const each = ({ rss }) => (rss - before.rss) / count / 1024;
      const fresh = each(await probe(server, 'read'));
      const settled = each(await probe(server, 'release'));
      for (const client of clients) client.close();
      return { fresh, settled };
    });
  const runs = await alternate(
    { ours: () => measure('troupe', v1), bare: () => measure('bare', base) },
    { warmUp: false },
  );
  const moments = {
    settled: 'once V8 has released its spare pages',
    fresh: 'right after they connect',
  };
  return Object.entries(moments).map(([field, when]) => {
    const sizes = runs.ours.map((run) => run[field]);
    const work = `RSS per idle subscribed connection, at 15,000, ${when}, against bare uWS`;
    return row(
      work,
      spread(sizes, ' KB'),
      spread(ratios(runs.ours, runs.bare, field), '×'),
      atMost(4, ' KB'),
      sizes,
    );
  });
}
