export { EhcacheUndiciStore } from './undici/undici-store';
