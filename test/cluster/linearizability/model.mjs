// What each operation does to one key of a cache that does one thing at a time. The state is the key's value, or null.

/** A value names its tag, if it has one, after a `#`. So the value is all the state there is. */
export const tagOf = (value) => value?.split('#')[1];

/** For each method: the result, and the next state. Bulk calls have one such operation for each key. */
const METHODS = {
  getValue: (state) => [state, state],
  getAll: (state) => [state, state],
  put: (_, { value }) => [null, value],
  putAll: (_, { value }) => [null, value],
  putIfAbsent: (state, { value }) => [state, state ?? value],
  replace: (state, { value }) => [state, state === null ? null : value],
  replaceIf: (state, { expected, value }) => (state === expected ? [true, value] : [false, state]),
  remove: (state) => [state !== null, null],
  removeElement: (state, { expected }) => (state === expected ? [true, null] : [false, state]),
  removeAll: () => [null, null],
  removeByTag: (state, { tag }) => [null, tagOf(state) === tag ? null : state],
};

export const EVERY_METHOD = Object.keys(METHODS);

export const apply = (state, operation) => METHODS[operation.method](state, operation);
