// There is no `spec`, since Mocha would add it to the files that are named. With none named, it runs ./test.
const { join, resolve } = require('node:path');

const named = process.argv.slice(2).filter((arg) => resolve(arg).startsWith(join(__dirname, 'test')));
const isOneFile = named.length === 1 && /^[^*{]+\.mjs$/.test(named[0]);
const isNamed = (folder) => named.some((arg) => resolve(arg).startsWith(join(__dirname, 'test', folder)));

module.exports = {
  extension: ['.test.mjs'],
  recursive: true,
  ignore: [
    '**/node_modules/**',
    // test/package needs `npm run build`, so it runs only when it is asked for.
    ...(named.length === 0 ? ['**/test/package/**'] : []),
    // These take minutes, so not even `mocha test` runs them.
    ...['redis', 'frameworks', 'docs', 'toolchains']
      .filter((folder) => !isNamed(folder))
      .map((folder) => `**/test/${folder}/**`),
  ],
  require: ['test/support/source/mocha-setup.mjs', 'test/support/hooks.mjs'],
  reporter: './test/support/reporter.cjs',
  timeout: 60000,
  // One file runs in Mocha's own process, where `.only` and a debugger work.
  parallel: !isOneFile,
  jobs: 3,
};
