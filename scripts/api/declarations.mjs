import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { fromRoot, ROOT } from '../paths.mjs';

function configFor({ types }, folder) {
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: fromRoot('package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: types,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { target: 'es2023', lib: ['es2024', 'esnext.disposable'], module: 'node20', types: ['node'], strict: true, skipLibCheck: true },
          files: [types],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: 'report',
        reportFolder: folder,
        reportTempFolder: join(folder, 'draft'),
        // Base classes and the like, whose members a user reaches without being able to name them.
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
}

/** Whether a member has a doc comment is no part of the interface, and here all that is declared is public. */
const withoutRemarks = (report) => report.replace(/^ *\/\/( @public)?( \(undocumented\))?\n/gm, '').replace(/^\/\/ \(No @packageDocumentation.*\n\n/m, '');

/** API Extractor's report of each entry point: every declaration that a user can reach from it. */
export function declarationReports(entryPoints) {
  const folder = mkdtempSync(join(tmpdir(), 'ehcache-api-'));
  try {
    const additionalEntryPoints = entryPoints.map(({ types }) => types);
    const compilerState = CompilerState.create(configFor(entryPoints[0], folder), { additionalEntryPoints });
    return entryPoints.map((entryPoint) => {
      const { succeeded } = Extractor.invoke(configFor(entryPoint, folder), {
        compilerState,
        localBuild: true,
        messageCallback: (message) => (message.handled = message.logLevel !== 'error'),
      });
      if (!succeeded) throw new Error(`API Extractor could not read ${entryPoint.specifier}.`);
      const [declarations] = readFileSync(join(folder, 'report.api.md'), 'utf8').match(/^```ts$.*^```$/ms);
      const head = `# ${entryPoint.specifier}\n\n<!-- Written by "npm run api". Do not edit. -->`;
      return `${head}\n\n${withoutRemarks(declarations)}\n`;
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
