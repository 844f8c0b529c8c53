export { KeyvEhcache } from './keyv-ehcache';
