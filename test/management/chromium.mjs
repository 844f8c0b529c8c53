import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((directory) => ['chromium', 'chromium-browser'].map((name) => join(directory, name)))
  .find((path) => existsSync(path));

/** `describe`, for tests that need Chromium. Without it they are skipped, unless every test is required. */
export function describeWithChromium(title, body) {
  if (executablePath !== undefined || process.env.REQUIRE_EVERY_TEST) return describe(title, body);
  console.log('The tests of the management page are skipped. To run them: apt-get install chromium');
  return describe.skip(title, body);
}

/** The caller closes it. It makes no connection of its own accord. */
export async function launchChromium() {
  if (executablePath === undefined) throw new Error('There is no chromium on the PATH.');
  const { chromium } = await import('playwright-core');
  const off = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];
  return chromium.launch({ executablePath, args: ['--no-first-run', ...off.map((name) => `--disable-${name}`)] });
}
