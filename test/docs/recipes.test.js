import { expect, onTestFinished, test, vi } from 'vitest';
import { createMachine } from 'xstate';
import { defineActor, sendToActor } from '../../actors/index.ts';
import { actorsOf } from '../../client/index.ts';
import { serve } from '../actors/receive/support.js';
import { testServer } from '../support/servers.js';
import { importFrom } from './source.js';

const DAY = 86_400_000;
const recipe = (name, file = 'src/actors.server.ts') =>
  importFrom(`docs/guide/recipes/${name}.md`, file);

/** Stands in for the service whose address is in a variable. */
async function provider(variable, ...answers) {
  const { url, requests } = await serve(...answers);
  vi.stubEnv(variable, url);
  onTestFinished(() => vi.unstubAllEnvs());
  return requests;
}

test("the README's ticket closes during downtime, leaves the list and is counted once", async () => {
  const server = await testServer({
    actors: await importFrom('README.md', 'src/actors.server.ts'),
  });
  const tab = await server.connect({ user: {} });
  const [inbox, score] = [await tab.list('inbox'), await tab.actor('score', 'all')];
  await tab.run(() => actorsOf().ticket('a').send({ type: 'open' }));
  await inbox.expectItems([{ key: 'a' }]);

  await server.restart({ downFor: DAY });
  await inbox.expectItems([]);
  await server.restart();
  await score.expectView({ closed: 1 });
});

test('a session ends by signing out, here or everywhere, or with time', async () => {
  const sessions = await recipe('signing-in', 'src/lib/server/sessions.ts');
  const hooks = await recipe('signing-in', 'src/hooks.ws.ts');
  const server = await testServer({
    actors: { session: sessions.session },
    hooks,
    now: Date.now(),
  });
  const { platform } = server;
  const connect = (session) => server.connect({ cookies: { session } });
  const tokens = [];
  for (const id of ['ada', 'ada', 'bo']) tokens.push(await sessions.signIn(platform, id));
  const tabs = await Promise.all(tokens.map(connect));
  async function expectSignedIn(...ids) {
    await server.clock.settle();
    const users = await Promise.all(tokens.map((token) => sessions.userOf(platform, token)));
    expect(users.map((user) => user?.id)).toEqual(ids);
    expect(tabs.map(({ status }) => status === 'open')).toEqual(ids.map(Boolean));
  }

  await expectSignedIn('ada', 'ada', 'bo');
  const stranger = await connect('made-up');
  expect(stranger.refusal).toBe(401);
  await sessions.signOut(platform, tokens[0]);
  await expectSignedIn(undefined, 'ada', 'bo');
  await sessions.signOutEverywhere(platform, 'ada');
  await expectSignedIn(undefined, undefined, 'bo');
  await Promise.all([...tabs, stranger].map((tab) => tab.close()));
  await server.restart({ downFor: sessions.LIFE });
  await server.clock.settle();
  expect(await sessions.userOf(server.platform, tokens[2])).toBeUndefined();
});

test('a reply grows, starts over after a crash, can be stopped, and can break off', async () => {
  const piece = (text) => `data: ${JSON.stringify({ text })}\n\n`;
  const events = (response) => response.writeHead(200, { 'content-type': 'text/event-stream' });
  const requests = await provider(
    'MODEL_URL',
    (response) => events(response).write(piece('Hel')),
    (response) => events(response).end(`${piece('Hello, ')}${piece('Ada')}data: [DONE]\n\n`),
    (response) => events(response).write(piece('Once upon')),
    (response) => events(response).end(piece('Half')),
  );
  const server = await testServer({ actors: await recipe('streaming') });
  const chat = await (await server.connect({ user: { id: 'ada' } })).actor('assistant', 'ada');
  const view = () => expect.poll(() => server.clock.settle().then(() => chat.view));
  const ask = { type: 'ask', prompt: 'Hi' };

  await chat.send(ask);
  await view().toEqual({ reply: 'Hel', busy: true, failed: false });
  await chat.expectRefusal(ask, 'EREFUSED');
  await server.restart();
  await view().toEqual({ reply: 'Hello, Ada', busy: false, failed: false });

  await chat.send(ask);
  await view().toMatchObject({ reply: 'Once upon' });
  await chat.send({ type: 'stop' });
  await expect.poll(() => requests[2].socket.destroyed).toBe(true);

  await chat.send(ask);
  await view().toEqual({ reply: 'Half', busy: false, failed: true });
});

test('a payment keeps its key through a crash and an error, but not a decline', async () => {
  const status = (code) => (response) => response.writeHead(code).end();
  const requests = await provider('PAY_URL', status(402), () => {}, status(500), status(200));
  const actors = await recipe('paying');
  const server = await testServer({ actors });
  const order = () => server.platform.actor(actors.order, 'o-1');
  const reaches = (state) => expect.poll(() => order().view()).toEqual({ state });

  await order().ask({ type: 'pay' });
  await reaches('placed');
  await order().ask({ type: 'pay' });
  await expect(order().ask({ type: 'pay' })).rejects.toMatchObject({ code: 'EREFUSED' });
  await expect.poll(() => requests.length).toBe(2);
  await server.restart();
  await reaches('waiting');
  await server.clock.advance(5000);
  await reaches('paid');
  await server.restart();
  await server.clock.settle();

  const [declined, ...keys] = requests.map(({ headers }) => headers['idempotency-key']);
  expect(keys).toEqual([keys[0], keys[0], keys[0]]);
  expect(declined).not.toBe(keys[0]);
  expect(await server.platform.actor(actors.sales, 'all').view()).toEqual({ count: 1 });
});

test("an erasure leaves no row with a person's words, and keeps another's", async () => {
  const actors = await recipe('deleting');
  const tell = sendToActor('note', ({ event }) => ({ key: event.key, event }));
  const machine = createMachine({ on: { tell: { actions: tell } } });
  const gossip = defineActor({ machine, persist: true });
  const server = await testServer({ actors: { ...actors, gossip } });
  const { platform } = server;
  for (const owner of ['ada', 'bo']) {
    const text = `secret of ${owner}`;
    await platform.actor(actors.note, `${owner}/1`).create({ owner, text: text.repeat(500) });
    await platform.actor(gossip, 'g').ask({ type: 'tell', key: `${owner}/1`, text });
    await actors.digests.add({ user: owner, text }, { id: `digest:${owner}`, delay: DAY });
    await actors.alerts.publish(platform, `alerts:${owner}`, 'said', text);
  }
  async function tracesOf(owner) {
    await server.clock.settle();
    const store = await server.runtime.store();
    const { messages } = await actors.alerts.history(platform, `alerts:${owner}`);
    const found = messages.length > 0 ? ['history'] : [];
    for (const space of await store.spaces('')) {
      const rows = JSON.stringify(await store.list(space, { limit: 1000 }));
      if (rows.includes(`secret of ${owner}`)) found.push(space.split(':')[0]);
    }
    return found;
  }
  const everywhere = expect.arrayContaining([
    'history',
    'state',
    'index',
    'journal-states',
    'dead-letters',
    'jobs',
  ]);

  expect(await tracesOf('ada')).toEqual(everywhere);
  await actors.erasures.add({ user: 'ada' });
  await expect.poll(() => tracesOf('ada')).toEqual([]);
  expect(await tracesOf('bo')).toEqual(everywhere);
});
