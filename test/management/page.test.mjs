/* global document, getComputedStyle, innerWidth */
import { expect } from 'chai';
import { createManagementHandler } from 'ehcache-ts/management';
import express from 'express';
import { afterTest, putEach, range } from '../support/index.mjs';
import { describeWithChromium, launchChromium } from './chromium.mjs';
import { listen, managerOf, serve, TOKEN } from './support.mjs';

const MARKUP = '<img src=x onerror="document.title=1">&amp;';
const DEFAULTS = '<defaultCache maxEntriesLocalHeap="10"/>';

describeWithChromium('the management page', () => {
  let browser, page, troubles;
  before(async () => {
    browser = await launchChromium();
    page = await browser.newPage();
    page.on('pageerror', (error) => troubles.push(error.message));
    page.on('console', (message) => {
      if (message.type() === 'error' && !/status of 4\d\d/.test(message.text())) troubles.push(message.text());
    });
  });
  after(() => browser?.close());

  async function visit(url) {
    troubles = [];
    afterTest(() => page.goto('about:blank'));
    await page.goto(url);
  }
  const sees = (text) => page.getByText(text).first().waitFor();
  const focused = () => page.evaluate(() => document.activeElement.id || document.activeElement.textContent);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const enter = (text) => page.keyboard.insertText(text).then(() => press('Enter'));
  const refresh = () => page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));

  it('lets an operator sign in, retune, remove and clear, at a sub-path', async () => {
    const { manager } = managerOf(DEFAULTS);
    const cache = manager.addCacheIfAbsent(MARKUP);
    const handler = createManagementHandler(manager, { token: TOKEN });
    await visit(`${await listen(express().use(express.json()).use('/admin', handler))}/admin`);
    putEach(cache, [1, MARKUP, 'last']);
    cache.put('tagged', 0, { tags: ['t'] });

    await sees('Sign in');
    await enter('wrong');
    await sees('That token is wrong.');
    await enter(TOKEN);
    await sees('4 of 10');
    await press('Enter');
    await page.getByRole('heading', { name: MARKUP }).waitFor();

    await page.getByLabel('memoryStoreEvictionPolicy').selectOption('FIFO');
    await page.getByLabel('timeToLiveSeconds').fill('soon');
    await press('Enter');
    await sees(/timeToLiveSeconds.*soon/);
    await page.getByLabel('timeToLiveSeconds').fill('90');
    cache.getCacheConfiguration().setMaxEntriesLocalHeap(20);
    await refresh();
    await sees('4 of 20');
    await press('Enter');
    await sees('Applied.');
    const configuration = cache.getCacheConfiguration();
    expect([configuration.getTimeToLiveSeconds(), configuration.getMaxEntriesLocalHeap()]).to.eql([90, 20]);
    expect(cache.getMemoryStoreEvictionPolicy()).to.equal('FIFO');

    for (const [kind, text, outcome] of [
      ['Key', MARKUP, '3 of 20'],
      ['Tag', MARKUP, `No entry has the tag ${MARKUP}.`],
      ['Key as JSON', '1', '2 of 20'],
      ['Tag', 't', '1 of 20'],
    ]) {
      await page.getByLabel('Remove by').selectOption(kind);
      await page.getByLabel('Key or tag').fill(text);
      await press('Enter');
      await sees(outcome);
    }
    await press('Tab', 'Tab', 'Enter');
    expect(await focused()).to.equal('cancel');
    await press('Enter');
    expect([await focused(), cache.getKeys()]).to.eql(['clear', ['last']]);
    await press('Enter', 'Tab', 'Enter');
    await sees('Cleared.');
    expect([cache.getSize(), await page.locator('img').count(), troubles]).to.eql([0, 0, []]);
  });

  it('shows long names whole, opens the name that was typed, and shows sizes and outcomes readably', async () => {
    const { manager, url } = await serve('<defaultCache maxBytesLocalHeap="64M"/>');
    for (const name of [`${'org.example.events.'.repeat(8)}users`, 'users']) manager.addCache(name);
    await page.setViewportSize({ width: 1280, height: 500 });
    afterTest(() => page.setViewportSize({ width: 1280, height: 720 }));
    await visit(url);
    await sees('Sign in');
    await enter(TOKEN);
    await sees('2 of 2');
    await enter('users');
    await page.getByRole('heading', { name: 'users', exact: true }).waitFor();
    const clipped = (all) => all.filter((each) => each.scrollWidth > each.clientWidth).length;
    expect(await page.locator('.scroller, #rows button').evaluateAll(clipped)).to.equal(0);
    expect(await page.getByLabel('maxBytesLocalHeap').inputValue()).to.equal('64M');

    await page.getByLabel('maxEntriesLocalHeap').fill('5');
    await press('Enter');
    await sees('or set it to 0.');
    const { y, height } = await page.locator('#settings-outcome').boundingBox();
    expect(y + height).to.be.at.most(500);
    await page.getByLabel('Key or tag').fill('42');
    await press('Enter');
    await sees('choose Key as JSON');
  });

  it('reads what is typed as a file would', async () => {
    const { manager, url } = await serve();
    const cache = manager.getCache('c');
    putEach(cache, range(10));
    await visit(url);
    await sees('Sign in');
    await enter(TOKEN);
    await sees('1 of 1');
    await press('Enter');
    for (const [name, refused, taken] of [
      ['maxEntriesLocalHeap', '2.000', '2000'],
      ['timeToLiveSeconds', '3.600', '3600'],
    ]) {
      await page.getByLabel(name).fill(refused);
      await press('Enter');
      await sees(`got "${refused}"`);
      await page.getByLabel(name).fill(taken);
      await press('Enter');
      await sees('Applied.');
    }
    await page.getByLabel('Remove by').selectOption('Key as JSON');
    await page.getByLabel('Key or tag').fill('1.000');
    await press('Enter');
    await sees('Write 1000, or 1.');
    const configuration = cache.getCacheConfiguration();
    expect([configuration.getMaxEntriesLocalHeap(), configuration.getTimeToLiveSeconds()]).to.eql([2000, 3600]);
    expect(cache.getSize()).to.equal(10);
  });

  it('fits a window 320 pixels wide in every state', async () => {
    const long = 'OrderLineItem'.repeat(12);
    const tiers = 'maxBytesLocalHeap="100M" maxBytesLocalOffHeap="100M" maxBytesLocalDisk="1000G"';
    const { manager, url } = await serve(
      `<cache name="${long}" ${tiers} overflowToOffHeap="true" overflowToDisk="true">
        <cacheDecoratorFactory class="BlockingCache" properties="name=Blocking${long}"/>
      </cache>
      <cache name="users" maxEntriesLocalHeap="1000000000"/>`,
      { root: `name="${'M'.repeat(40)}"`, handler: { token: TOKEN, sampleIntervalSeconds: 0.02 } },
    );
    putEach(manager.getCache(long), range(50));
    manager.getCache(long).getAll(range(60));
    await page.setViewportSize({ width: 320, height: 568 });
    afterTest(() => page.setViewportSize({ width: 1280, height: 720 }));
    const tooWide = (all) =>
      all
        .filter((each) => each.checkVisibility() && !each.matches('input, svg, svg *'))
        .filter((each) => each.getBoundingClientRect().right > innerWidth || each.scrollWidth > each.clientWidth + 1)
        .map((each) => each.id || each.className || each.tagName);
    async function fits(text) {
      await sees(text);
      expect(await page.locator('html, body *').evaluateAll(tooWide), text).to.eql([]);
    }

    await visit(url);
    await fits('Sign in');
    await enter('wrong');
    await fits('That token is wrong.');
    await enter(TOKEN);
    await fits('2 of 2');
    await press('Enter');
    await fits('Decorated as');
    await page.getByLabel('timeToLiveSeconds').fill(long);
    await press('Enter');
    await fits('must be');
    await page.getByLabel('Key or tag').fill(long);
    await press('Enter');
    await fits('No entry has');
    await page.getByRole('button', { name: 'Clear…' }).click();
    await fits('cannot be undone');
    await press('Escape');
    await manager.shutdown();
    await refresh();
    await fits('has been shut down');
    await visit((await serve(undefined, { handler: {} })).url);
    await fits('1 of 1');
  });

  it('shows 150 caches read-only, by keyboard, in light and dark', async () => {
    const { manager, url } = await serve(DEFAULTS, {
      handler: { sampleIntervalSeconds: 0.05, sampleHistorySize: 9999 },
    });
    for (const number of range(150)) manager.addCache(`cache ${number}`);
    await visit(url);
    await sees('150 of 150');
    const busy = manager.getCache('cache 77');
    putEach(busy, range(25));
    busy.getAll([0, 22, 23, 24]);

    await press('/', 'ArrowDown', 'PageDown', 'ArrowDown');
    expect(await focused()).to.equal('cache 11');
    await press('End');
    manager.removeCache('cache 0');
    await refresh();
    await sees('149 of 149');
    expect([await focused(), await page.locator('#rows [tabindex="0"]').count()]).to.eql(['cache 149', 1]);

    await press('Shift+Tab', 'Shift+Tab', 'Enter');
    expect(await page.locator('#rows tr').first().textContent()).to.equal('cache 7775.0%heap10 of 1015–');
    await press('/');
    await enter('e 77');
    await page.locator('#charts path[d*=" 0.250"]').waitFor({ state: 'attached' });
    expect([await focused(), await page.locator('#rows tr').count()]).to.eql(['name', 1]);
    expect(await page.locator('#detail form :is(input, select, button):enabled').count()).to.equal(0);
    await press('Escape');
    expect([await focused(), await page.locator('#detail').isVisible()]).to.eql(['cache 77', false]);

    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      const { color, backgroundColor } = await page.evaluate(() => ({ ...getComputedStyle(document.body) }));
      const [ink, paper] = [color, backgroundColor].map((rgb) => Number(rgb.match(/\d+/g)[1]));
      expect(colorScheme === 'light' ? paper - ink : ink - paper).to.be.above(180);
    }
    expect(troubles).to.eql([]);

    await manager.shutdown();
    await refresh();
    await sees('has been shut down. The figures may be out of date.');
  });
});
