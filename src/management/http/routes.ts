import type { Api, Call } from './api';

/** One address of the API. Any method but `GET` is a change, and has a body. */
export interface Route {
  readonly method: 'GET' | 'PATCH' | 'POST';
  readonly answer: (api: Api, call: Call) => object | Promise<object>;
}

/** By path. A cache is named in the query, since browsers and proxies rewrite a path that holds `..` or `%2F`. */
export const ROUTES = new Map<string, Route>([
  ['/api/caches', { method: 'GET', answer: (api) => api.overview() }],
  ['/api/cache', { method: 'GET', answer: (api, call) => api.detail(call) }],
  ['/api/cache/settings', { method: 'PATCH', answer: (api, call) => api.configure(call) }],
  ['/api/cache/remove', { method: 'POST', answer: (api, call) => api.remove(call) }],
  ['/api/cache/clear', { method: 'POST', answer: (api, call) => api.clear(call) }],
]);
