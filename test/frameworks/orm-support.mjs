// The ORMs and their databases are the packages of examples/orm.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from '../support/index.mjs';

export const EXAMPLE = join(ROOT, 'examples/orm');
export const load = createRequire(join(EXAMPLE, 'package.json'));

/** `describe`, for tests that need those packages. Without them they are skipped, unless every test is required. */
export function describeWithOrms(title, body) {
  if (existsSync(join(EXAMPLE, 'node_modules')) || process.env.REQUIRE_EVERY_TEST) return describe(title, body);
  console.log(`"${title}" is skipped. To run it: npm ci --prefix examples/orm --ignore-scripts`);
  return describe.skip(title, () => it('needs its packages'));
}

/** Call it in a `describe`. The object then has a PostgreSQL inside this process, and its `url` on loopback. */
export function withPostgres() {
  const postgres = {};
  let server;
  before(async () => {
    const { PGLiteSocketServer } = load('@electric-sql/pglite-socket');
    postgres.database = await load('@electric-sql/pglite').PGlite.create();
    server = new PGLiteSocketServer({ db: postgres.database, host: '127.0.0.1', port: 0, maxConnections: 10 });
    await server.start();
    postgres.url = `postgres://postgres@${server.getServerConn()}/postgres`;
  });
  after(async () => {
    await server.stop();
    await postgres.database.close();
  });
  return postgres;
}

/** What the compiler has against a file in the example's folder, which imports the library's built declarations. */
export function typeErrorsIn(source) {
  const ts = createRequire(import.meta.url)('typescript');
  const file = join(EXAMPLE, 'types.mts');
  const options = { strict: true, noEmit: true, skipLibCheck: true, module: ts.ModuleKind.NodeNext, types: ['node'] };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === file ? source : readFile(name));
  const program = ts.createProgram([file], options, host);
  return ts.getPreEmitDiagnostics(program).map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
}
