import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { ROOT } from '../support/index.mjs';
import { useBuiltPackage } from './built.mjs';

const node = (file) => promisify(execFile)(process.execPath, [file]);

describe('the examples', () => {
  beforeEach(useBuiltPackage);

  it('tour', async () => {
    const { stdout, stderr } = await node(join(ROOT, 'examples/tour/tour.mjs'));
    expect(stderr).to.equal('');
    expect(stdout).to.include('100 on the heap, 900 on disk').and.include('1000 read back');
    expect(stdout).to.include('600 s: 1000 alive').and.include('0.1 s: 0 alive');
    expect(stdout).to.include('put: 10000 queries').and.include('BlockingCache: 1 query');
  });

  it('jcache', async () => {
    const { stdout, stderr } = await node(join(ROOT, 'examples/jcache/tickets.mjs'));
    expect([stdout, stderr]).to.eql(['opera is sold out\n10 sold, 0 left in the table\n', '']);
  });
});
