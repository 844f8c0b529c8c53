import { generate } from './generate.mjs';

await generate();
