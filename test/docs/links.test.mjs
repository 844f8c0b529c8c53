import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { ROOT } from '../support/index.mjs';
import { FENCE, PAGES } from './pages.mjs';

const proseOf = (path) => readFileSync(join(ROOT, path), 'utf8').replaceAll(FENCE, '');

/** As GitHub makes them. */
const anchorsIn = (path) =>
  [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksIn = (page) =>
  [...proseOf(page).matchAll(/\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]*))?\)/g)].map(([text, path, anchor]) => ({
    text,
    anchor,
    target: path === '' ? page : join(dirname(page), path),
  }));

describe('the links in the manual', () => {
  for (const page of [...PAGES, 'CONTRIBUTING.md']) {
    it(`lead somewhere from ${page}`, () => {
      const isSound = ({ target, anchor }) =>
        existsSync(join(ROOT, target)) && (anchor === undefined || anchorsIn(target).includes(anchor));
      const broken = linksIn(page).filter((link) => !isSound(link));
      expect(broken.map(({ text }) => text)).to.eql([]);
    });
  }

  it('reach every page from the README', () => {
    const reached = new Set(['README.md']);
    for (const page of reached) for (const { target } of linksIn(page)) if (PAGES.includes(target)) reached.add(target);
    expect(PAGES.filter((page) => !reached.has(page))).to.eql([]);
  });
});
