import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT } from '../support/index.mjs';

const FIXTURE = join(ROOT, 'test/integrations/decorators/services.ts');

describe('the types of the decorators', () => {
  it('come from the method, as standard decorators and as experimental ones', () => {
    const base = { strict: true, noEmit: true, skipLibCheck: true, types: [], lib: ['lib.es2022.d.ts'] };
    let program;
    for (const experimentalDecorators of [false, true]) {
      const modern = { module: ts.ModuleKind.Node20, target: ts.ScriptTarget.ES2022 };
      program = ts.createProgram([FIXTURE], { ...base, ...modern, experimentalDecorators }, undefined, program);
      const errors = program.getSemanticDiagnostics(program.getSourceFile(FIXTURE));
      expect(ts.formatDiagnostics(errors, ts.createCompilerHost({}))).to.equal('');
    }
  });
});
