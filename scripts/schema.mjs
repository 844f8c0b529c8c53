// ehcache.xsd.json, as the generators of code and docs see it.
import { readFileSync } from 'node:fs';

export const schema = JSON.parse(readFileSync(new URL('../ehcache.xsd.json', import.meta.url), 'utf8'));

/** The definitions that describe elements, as [name, definition] pairs. */
export const elements = Object.entries(schema.definitions).filter(([, definition]) => definition.properties);

/** The attributes and child elements of a definition, with their references and marks spelled out. */
export function membersOf(definition) {
  return Object.entries(definition.properties).map(([name, property]) => {
    const target = (property.items ?? property.allOf?.[0])?.$ref.split('/').pop();
    return {
      ...property,
      name,
      target,
      isSize: target?.startsWith('size') && !schema.definitions[target].properties,
      isElement: property.type === 'object' || Boolean(schema.definitions[target]?.properties),
      repeats: property.type === 'array',
      required: definition.required?.includes(name) ?? false,
      aliasOf: property.$comment?.match(/^alias:(.*)/)?.[1],
    };
  });
}
