import ts from 'typescript';

/** For each file, those among `files` that it names: in an import or export of any kind, `import()` or `require()`. */
function importGraph(files, options) {
  const importsOf = (file) =>
    ts
      .preProcessFile(ts.sys.readFile(file), true, true)
      .importedFiles.map(({ fileName }) => ts.resolveModuleName(fileName, file, options, ts.sys))
      .map(({ resolvedModule }) => resolvedModule?.resolvedFileName)
      .filter((imported) => files.includes(imported));
  return new Map(files.map((file) => [file, importsOf(file)]));
}

function reachableFrom(file, graph) {
  const reached = new Set([file]);
  for (const each of reached) for (const imported of graph.get(each)) reached.add(imported);
  return reached;
}

/** The strongly connected components: each is a largest group of files that all lead to each other. */
export function importCircles(files, options) {
  const graph = importGraph(files, options);
  const reach = new Map(files.map((file) => [file, reachableFrom(file, graph)]));
  const circleOf = (file) => [...reach.get(file)].filter((other) => reach.get(other).has(file)).sort();
  return files.map(circleOf).filter((circle, index) => circle.length > 1 && circle[0] === files[index]);
}
