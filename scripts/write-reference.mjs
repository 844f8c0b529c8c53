import { writeFileSync } from 'node:fs';
import { referencePage } from './reference-page.mjs';
import { xsd } from './xsd.mjs';

writeFileSync(new URL('../docs/reference.md', import.meta.url), await referencePage());
writeFileSync(new URL('../ehcache.xsd', import.meta.url), xsd());
