import { format } from 'prettier';
import { elements, membersOf, schema } from './schema.mjs';

const INTRODUCTION = `# Configuration reference

<!-- Generated from ehcache.xsd.json by "npm run docs". -->

This page lists every element and attribute of \`ehcache.xml\`, the file that declares your caches. A small one looks like this:

\`\`\`xml
<ehcache>
  <diskStore path="./cache"/>
  <cache name="users" maxEntriesLocalHeap="10000" timeToLiveSeconds="600">
    <persistence strategy="localTempSwap"/>
  </cache>
</ehcache>
\`\`\`

[Configuration](configuration.md) tells how the file is found and read. [Your editor](editors.md) can show the text of this page
as you type. In the tables:

- **Live** marks a setting that you can [change while the cache or manager runs](caches.md#changes-at-run-time).
- **No effect** marks a setting that has a meaning only in Java's Ehcache. It is accepted without a warning, so that a file from Java works.
- A **size** is a number of bytes, or a number with \`K\`, \`M\`, \`G\` or \`T\` (powers of 1024), such as \`512K\`, \`10MB\` or \`1.5G\`. Its default of 0 means not set.
- **Seconds** may have a fraction in JSON and in code. XML takes no decimal point, so write half a second as \`500e-3\`.
`;

const MARKS = { live: '**Live.** ', inert: '**No effect.** ' };
const TITLES = {
  cache: '`<cache>` and `<defaultCache>`',
  factory: 'Factories',
  listenerFactory: '`<cacheEventListenerFactory>`',
};

const titleOf = (name) => TITLES[name] ?? `\`<${name}>\``;
const anchorOf = (name) => titleOf(name).toLowerCase().replace(/[`<>]/g, '').replaceAll(' ', '-');

function valuesOf({ enum: choices, type, target }) {
  if (choices) return choices.map((choice) => `\`${choice}\``).join(', ');
  return (
    { string: 'text', number: 'seconds', integer: 'whole number', sizeOrShare: 'size or %' }[type ?? target] ??
    type ??
    target
  );
}

function table(headings, rows) {
  if (rows.length === 0) return '';
  return `${[headings, headings.map(() => '-'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`;
}

function section(name, definition) {
  const members = membersOf(definition);
  const meaning = (member) => (MARKS[member.$comment] ?? '') + member.description;
  const fallback = (member) =>
    member.required ? 'required' : member.default === undefined ? '' : `\`${member.default}\``;
  const link = ({ name: tag, target }) => (target ? `[\`<${tag}>\`](#${anchorOf(target)})` : `\`<${tag}>\``);
  const attributes = members.filter((member) => !member.isElement);
  const children = members.filter((member) => member.isElement);
  return [
    `## ${titleOf(name)}\n\n${definition.description}\n`,
    table(
      ['attribute', 'values', 'default', 'meaning'],
      attributes.map((each) => [`\`${each.name}\``, valuesOf(each), fallback(each), meaning(each)]),
    ),
    table(
      ['element', 'how many', 'meaning'],
      children.map((each) => [link(each), each.repeats ? 'any' : '0 or 1', meaning(each)]),
    ),
  ].join('\n');
}

/** The text of docs/reference.md. */
export function referencePage() {
  const sections = [['ehcache', schema], ...elements].map(([name, definition]) => section(name, definition));
  return format([INTRODUCTION, ...sections].join('\n'), { parser: 'markdown' });
}
