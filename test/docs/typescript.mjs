import { join } from 'node:path';
import ts from 'typescript';

const parsed = new Map();

/** Checks `main.ts` strictly, writes JavaScript beside it and what it imports, and returns the faults as text. */
export function compile(folder, { experimentalDecorators }) {
  const options = {
    strict: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    types: ['node'],
    rewriteRelativeImportExtensions: true,
    experimentalDecorators,
    emitDecoratorMetadata: experimentalDecorators,
  };
  const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder };
  const parse = host.getSourceFile;
  // Parsing the declarations of Node and the packages is most of the work, and they are the same for every example.
  host.getSourceFile = (name, ...rest) => {
    if (name.startsWith(folder)) return parse(name, ...rest);
    if (!parsed.has(name)) parsed.set(name, parse(name, ...rest));
    return parsed.get(name);
  };
  const program = ts.createProgram([join(folder, 'main.ts')], options, host);
  program.emit();
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
}
