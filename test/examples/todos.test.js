import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startExample } from '../support/app.js';
import { chromium, launchBrowser, live, offline } from '../support/browser.js';
import { startProxy } from '../support/proxy.js';

describe.skipIf(!chromium)('the todo example', () => {
  let app;
  let browser;

  beforeAll(async () => {
    [app, browser] = await Promise.all([startExample(), launchBrowser()]);
  });
  afterAll(() => Promise.all([browser?.close(), app?.stop()]));

  async function open(url = app.url) {
    const page = await browser.visit(`${url}/todos`);
    await live(page);
    return page;
  }

  async function add(page, text) {
    await page.getByLabel('New todo').fill(text);
    await page.getByRole('button', { name: 'Add' }).click();
    await todo(page, text).waitFor();
    // SvelteKit ends a submission by moving the focus, which would swallow text typed just then.
    await page.locator('button:focus').waitFor({ state: 'detached' });
  }

  const todo = (page, name) => page.getByRole('checkbox', { name, exact: true });
  const remove = (page, text) => page.getByRole('button', { name: `Delete ${text}` }).click();

  test('is served by uWebSockets.js', () => {
    expect(app.output()).toMatch(/Listening on .*uWebSockets\.js/);
  });

  test('a change in one tab appears in another', async () => {
    const [first, second] = await Promise.all([open(), open()]);
    await add(first, '<b>Buy milk</b>');
    await todo(second, '<b>Buy milk</b>').click();
    await expect.poll(() => todo(first, '<b>Buy milk</b>').isChecked()).toBe(true);
    await remove(first, '<b>Buy milk</b>');
    await expect.poll(() => todo(second, '<b>Buy milk</b>').count()).toBe(0);
    expect(browser.errors).toEqual([]);
  });

  test('a tab that was offline catches up', async () => {
    const proxy = await startProxy(app.port);
    const [steady, flaky] = await Promise.all([open(), open(proxy.url)]);
    await add(steady, 'Old');
    await todo(flaky, 'Old').waitFor();

    proxy.cut();
    await offline(flaky);
    await add(steady, 'New');
    await remove(steady, 'Old');
    await todo(steady, 'Old').waitFor({ state: 'detached' });
    proxy.heal();

    await todo(flaky, 'New').waitFor();
    expect(await todo(flaky, 'Old').count()).toBe(0);
    await proxy.stop();
  });

  test('is one list with two workers', async () => {
    const workers = await startExample({ env: { CLUSTER_WORKERS: '2' } });
    onTestFinished(() => workers.stop());
    // A new connection each time, so that both workers answer.
    const headers = { origin: workers.url, accept: 'text/html', connection: 'close' };
    const body = new URLSearchParams({ text: 'Seen by both' });
    await fetch(`${workers.url}/todos?/create`, { method: 'POST', headers, body });
    for (let visit = 0; visit < 12; visit++) {
      const response = await fetch(`${workers.url}/todos`, { headers });
      expect(await response.text()).toContain('Seen by both');
    }
  });

  test('works without JavaScript, and says what is wrong with a blank todo', async () => {
    const page = await browser.visit(`${app.url}/todos`, { javaScriptEnabled: false });
    await add(page, 'Plain form');
    await page.getByLabel('New todo').fill('   ');
    await page.getByRole('button', { name: 'Add' }).click();
    expect(await page.getByRole('alert').textContent()).toMatch(/between 1 and 200/);
  });
});
