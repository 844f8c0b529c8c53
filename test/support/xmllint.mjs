import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT, scratchDirectory } from './index.mjs';

export const XSD = join(ROOT, 'ehcache.xsd');

/** The exit status of xmllint for a well-formed document that the schema refuses. */
const INVALID = 3;

/** `describe`, for tests that need xmllint. Without it they are skipped, unless every test is required. */
export function describeWithXmllint(title, body) {
  if (spawnSync('xmllint', ['--version']).status === 0 || process.env.REQUIRE_EVERY_TEST) return describe(title, body);
  console.log('The tests of ehcache.xsd are skipped. To run them: apt-get install libxml2-utils');
  return describe.skip(title, body);
}

/** For each document, what ehcache.xsd finds wrong with it. One run of xmllint checks them all. */
export function xsdErrorsInEach(documents) {
  const cwd = scratchDirectory();
  const names = documents.map((_, index) => String(index));
  for (const name of names) writeFileSync(join(cwd, name), documents[name]);
  const options = { cwd, encoding: 'utf8', maxBuffer: Infinity };
  const { error, status, stderr } = spawnSync('xmllint', ['--nonet', '--noout', '--schema', XSD, ...names], options);
  if (error !== undefined) throw error;
  // A malformed document gets no verdict, and nor does any if the XSD itself is at fault.
  const verdicts = stderr.match(/^\d+ (validates|fails to validate)$/gm) ?? [];
  expect(verdicts.length, stderr.slice(0, 2000)).to.equal(documents.length);
  const matches = [...stderr.matchAll(/^(\d+):.*Schemas validity error : (.*)/gm)];
  expect(status).to.equal(matches.length === 0 ? 0 : INVALID);
  const errors = documents.map(() => []);
  for (const [, index, message] of matches) errors[index].push(message);
  return errors;
}

export const xsdErrorsIn = (document) => xsdErrorsInEach([document])[0];
