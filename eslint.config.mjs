import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** From the bottom up: a folder may import only from those before it. */
const LAYERS = [
  'core',
  'config',
  'store',
  'engine',
  'backend',
  'cluster',
  'transactions',
  'writing',
  'loading',
  'search',
  'cache',
  'constructs',
  'manager',
  'integrations',
  'management',
  'cli',
];

/** Users of a cache see its interfaces and its hooks, and none of its parts. */
const OUTSIDE = ['integrations', 'management'];
const PARTS = {
  regex:
    '^(\\.\\./)+(store|engine|backend|cluster|transactions|writing|loading(?!/loader-)|cache/(?!(cache|ehcache|hooks|async-cache|generated/async-ehcache)$))',
  message: 'Use the public interface of a cache, or its hooks: see docs/architecture.md.',
};
const INNER_NAMES = {
  regex: '/cache/async-cache$',
  importNames: ['extensionPointOf', 'loadingOf'],
  message: PARTS.message,
};

const layering = LAYERS.map((layer, index) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${[...LAYERS.slice(index + 1), 'index'].join('|')})(/|$)`,
            message: `src/${layer} may import only from the layers before it: see docs/architecture.md.`,
          },
          ...(OUTSIDE.includes(layer) ? [PARTS, INNER_NAMES] : []),
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', '.dev', 'coverage', 'api-html', 'src/*/generated', '**/.next', 'examples/next/.test-*'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: { ...globals.mocha, ...globals.jest } } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // Enums are kept in typed arrays, which give them back as numbers.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
      // `async` without `await` is how a method turns a thrown error into a rejection.
      '@typescript-eslint/require-await': 'off',
      // Costly dependencies are required at first use, to keep start-up short.
      '@typescript-eslint/no-require-imports': [
        'error',
        {
          allow: [
            '^pino$',
            '^(io)?redis(/package\\.json)?$',
            '^\\./(cluster|service)\\.js$',
            '^jsonc-parser$',
            '^node:',
          ],
        },
      ],
    },
  },
  layering,
);
