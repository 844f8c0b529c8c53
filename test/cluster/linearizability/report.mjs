// Puts a violation into words, with the operations that a reader needs in order to see it.

const NEIGHBOURS = 12;

function lineOf({ caller, method, expected, value, tag, start, end, result, error }) {
  const args = [expected, value, tag].filter((argument) => argument !== undefined);
  return `  ${start.toFixed(3)}–${end.toFixed(3)} ms  ${caller}  ${method}(${args.join(', ')}) → ${error ?? result}`;
}

export function describeViolation({ operation, states }, history) {
  const before = history
    .filter(({ key, start }) => key === operation.key && start <= operation.end)
    .sort((a, b) => a.start - b.start);
  const matters = (other, index) =>
    index >= before.length - NEIGHBOURS ||
    other.end >= operation.start ||
    (other.value !== undefined && other.value === operation.result);
  return [
    `No order explains this operation on "${operation.key}", which held one of: ${states.map(String).join(', ')}`,
    lineOf(operation),
    'Before and beside it:',
    ...before.filter(matters).map(lineOf),
  ].join('\n');
}
