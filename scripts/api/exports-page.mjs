import { format } from 'prettier';
import { ReflectionKind } from 'typedoc';
import { summaryOf } from './undescribed.mjs';

const INTRODUCTION = `# API reference

<!-- Generated from the doc comments in src by "npm run docs:api". -->

This page lists everything that you can import, by entry point. Each export and each of its methods and options has a doc
comment, which your editor shows. The elements and attributes of \`ehcache.xml\` are in the [configuration reference](reference.md).

To browse all the comments and signatures as web pages, run this in a clone of the repository, and open \`api-html/index.html\`:

\`\`\`sh
npm ci
npm run docs:api
\`\`\`

An export of the kind "type" exists only for TypeScript, so import it with \`import type\`. Types that several entry points use,
such as \`UntypedCache\`, come from \`ehcache-ts\`.
`;

const KINDS = new Map([
  [ReflectionKind.Class, 'class'],
  [ReflectionKind.Function, 'function'],
  [ReflectionKind.Variable, 'constant'],
]);

const kindOf = (reflection) => KINDS.get(reflection.kind) ?? 'type';

/** A full stop inside backticks ends no sentence. */
function firstSentence(reflection) {
  const text = (summaryOf(reflection) || summaryOf(reflection.signatures[0])).replace(/\s+/g, ' ');
  return /^(`[^`]*`|[^`])*?\.(?= |$)/.exec(text)?.[0] ?? text;
}

function section(module) {
  const exports = module.children.map((each) => ({ name: each.name, target: each.getTargetReflectionDeep?.() ?? each }));
  const isType = ({ target }) => kindOf(target) === 'type';
  const values = exports.filter((each) => !isType(each));
  // A constant such as `Status` is also a type, which needs no second row.
  const types = exports.filter((each) => isType(each) && !values.some(({ name }) => name === each.name));
  const rows = [values, types]
    .flatMap((group) => group.sort((a, b) => a.name.localeCompare(b.name, 'en')))
    .map(({ name, target }) => `| \`${name}\` | ${kindOf(target)} | ${firstSentence(target).replaceAll('|', '\\|')} |`);
  const table = ['| export | kind | what it is |', '| - | - | - |', ...rows].join('\n');
  return `## \`${module.name}\`\n\n${summaryOf(module)}\n\n${table}\n`;
}

/** The text of docs/api.md. */
export function exportsPage(modules) {
  return format([INTRODUCTION, ...modules.map(section)].join('\n'), { parser: 'markdown' });
}
