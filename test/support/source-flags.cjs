/** With these, Node resolves `ehcache-ts` to .dev/ (see `exports` in package.json), and its stacks name files in src. */
exports.SOURCE_FLAGS = ['--conditions=ehcache-ts-source', '--enable-source-maps'];
