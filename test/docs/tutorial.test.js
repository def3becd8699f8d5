import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { packTarball, UWS, workspace } from '../packaging/support.js';
import { run, startApp } from '../support/app.js';
import { chromium, launchBrowser } from '../support/browser.js';
import { freePort } from '../support/redis.js';
import { applySample } from './follow.js';
import { pages } from './pages.js';

/**
 * Does what the tutorial says, in its order. Three things differ from a reader's run: the package
 * is this checkout's tarball, uWebSockets.js is the copy that all tests use, and ports are free ones.
 */
const steps = pages
  .find(({ path }) => path.endsWith('tutorial.md'))
  .samples.flatMap((sample) =>
    sample.language === 'sh' ? sample.code.trim().split('\n') : sample,
  );

const NPM = { npm_config_prefer_offline: 'true', npm_config_audit: 'false' };
const SLOW = { timeout: 300_000 };

const { path, remove } = workspace();
const printed = new Map();
let cwd = path;
let tarball, browser, server;

async function follow(step) {
  if (typeof step !== 'string') return applySample(cwd, step);
  if (step.startsWith('cd ')) return void (cwd = join(cwd, step.slice(3)));
  const command = step
    .replace('install svelte-troupe', `install '${tarball}'`)
    .replace(/uNetworking\S+/, `uWebSockets.js@${UWS['uWebSockets.js']}`);
  printed.set(step, await run('sh', ['-c', command], { cwd, env: NPM }));
}

/** A reader agrees when npx asks to fetch `sv`. Nobody is asked here, so it is installed first. */
function installScaffolder() {
  const [, scaffolder] = /^npx (sv@\S+)/.exec(steps[0]);
  return run('npm', ['install', '--no-save', '--prefix', path, scaffolder], { env: NPM });
}

/** Follows the page up to the step that holds `text`, and gives that step, which is left undone. */
async function followUntil(text) {
  while (!String(steps[0].code ?? steps[0]).includes(text)) await follow(steps.shift());
  return steps[0];
}

/** Follows the page up to a command that starts a server, and starts it. */
async function serve(text, more = '') {
  await followUntil(text);
  const port = String(await freePort());
  const args = `${steps.shift()}${more}`.replace('3000', port).split(' ');
  const env = { PORT: port, DATA_DIR: undefined };
  server = await startApp(cwd, { node: 'setsid', args: ['env', ...args], env });
  return `http://localhost:${port}`;
}

/** Ctrl-C, which goes to the whole process group, since npm passes no signal on to Vite. */
async function stopServer() {
  const running = server;
  server = undefined;
  if (running) process.kill(-running.pid, 'SIGINT');
  await running?.stop();
}

const shows = (page, text) => page.getByText(text).waitFor();
const click = (page, name) => page.getByRole('button', { name }).click();

async function openTicket(page, title) {
  await page.getByLabel('What is wrong?').fill(title);
  await click(page, 'Open a ticket');
  await shows(page, `${title} (waiting)`);
}

async function reply(page, text) {
  await page.getByLabel('Reply').fill(text);
  await click(page, 'Send');
}

async function signIn(page, key) {
  await page.getByLabel('Staff key').fill(key);
  await click(page, 'Sign in');
}

describe.skipIf(!chromium)('the tutorial, word for word', () => {
  let url, customer, staff;

  beforeAll(async () => {
    [tarball, browser] = await Promise.all([packTarball(path), launchBrowser()]);
    await installScaffolder();
  });
  afterAll(async () => {
    await browser?.close();
    await stopServer();
    remove();
  });

  test('steps 1 to 4: a reply in one tab shows in the other', SLOW, async () => {
    url = await serve('npm run dev', ' -- --host 127.0.0.1 --port 3000');
    customer = await browser.visit(url);
    await openTicket(customer, 'No <b>sound</b>');
    const second = await browser.visit(customer.url(), { as: customer });
    await reply(customer, 'Not even a beep.');
    await shows(second, 'Customer: Not even a beep.');
    await second.close();
    expect((await fetch(`${url}/__troupe`)).status).toBe(200);
  });

  test('step 5: with the server still running, staff see that ticket', SLOW, async () => {
    await followUntil('src/lib/server/score.ts');
    await expect.poll(async () => (await fetch(`${url}/staff`)).status).toBe(200);
    staff = await browser.visit(`${url}/staff`);
    await signIn(staff, 'try-me');
    await shows(staff, 'No <b>sound</b> (waiting)');
  });

  test('steps 6 and 7: its own test and its types pass', SLOW, async () => {
    await Promise.all([customer.goto('about:blank'), staff.context().close()]);
    await followUntil('npm run build');
    expect(printed.get('npx vitest run')).toMatch(/Tests +1 passed/);
    expect(printed.get('npm run check')).toMatch(/0 errors and 0 warnings/i);
  });

  test('step 8: the build is a live help desk', SLOW, async () => {
    await stopServer();
    url = await serve('node build');
    expect(server.output()).toContain('(uWebSockets.js');
    staff = await browser.visit(`${url}/staff`);
    await signIn(staff, 'try-me');
    await shows(staff, 'That is not the key.');
    await signIn(staff, 'change-me');
    await shows(staff, 'No <b>sound</b> (waiting)');

    await customer.goto(url);
    await openTicket(customer, 'No picture');
    await shows(staff, 'No picture (waiting)');
    await reply(customer, '  ');
    await shows(customer, 'Write something first.');

    await staff.getByRole('link', { name: 'No picture' }).click();
    await reply(staff, 'Is it plugged in?');
    await shows(customer, 'No picture (answered)');
    await staff.getByRole('link', { name: 'All tickets' }).click();
    await reply(customer, 'It is now.');
    await shows(staff, 'No picture (waiting)');
  });

  test('a stranger gets 403, and a key with no ticket 404', async () => {
    expect((await fetch(customer.url())).status).toBe(403);
    expect((await customer.request.get(`${customer.url()}0`)).status()).toBe(404);
  });

  test('after a kill, open tabs carry on, and a closed ticket counts once', async () => {
    await server.restart('SIGKILL');
    await click(customer, 'Close');
    await shows(customer, 'No picture (closed)');
    await shows(staff, 'Solved so far: 1');
    await expect.poll(() => staff.getByRole('link').allTextContents()).toEqual(['No <b>sound</b>']);
    expect(browser.errors).toEqual([]);
  });

  test('the last commands check the store and back it up', async () => {
    while (steps.length > 0) await follow(steps.shift());
    expect(printed.get('npx svelte-troupe check')).toMatch(/ticket .* 2 stored, 2 would load/);
  });
});
