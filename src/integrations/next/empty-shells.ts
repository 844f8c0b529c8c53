// Next.js gives a custom handler nothing of what the build prerendered, and renders it again at the first request. That
// is as well, since an empty cache cannot tell whether it has been revalidated since. There is one exception. The shell
// of a dynamic route that awaits its params outside `<Suspense>` is empty, which Next.js allows only in a build: under
// `partialPrefetching`, a miss of it fails every request of the route. So that shell is read from the build's files.
import { readIfPresent } from './files';

interface Metadata {
  status?: number;
  headers?: object;
  /** `<length>:<React's state of that length><the data that was cached during the render, or "null">` */
  postponed?: string;
  routeCache?: { key: string };
}

/** The shell with that key if it is empty, without the data of the build, so that it can never be out of date. */
export function readEmptyShell(serverDistDir: string, key: string): object | undefined {
  const path = /^\/route-cache\/APP_PAGE\/\w+\/\$(\/.*)/.exec(key)?.[1];
  if (path === undefined) return undefined;
  // A build for a platform's adapter has it in the first place, and any other in the second.
  for (const stem of [serverDistDir + key, `${serverDistDir}/app${path}`]) {
    if (readIfPresent(`${stem}.html`) !== '') continue;
    const {
      status,
      headers,
      postponed = '',
      routeCache,
    } = JSON.parse(readIfPresent(`${stem}.meta`) ?? '{}') as Metadata;
    const prefix = /^(\d+):/.exec(postponed);
    if (prefix === null || routeCache?.key !== key) continue;
    const state = postponed.slice(0, prefix[0].length + Number(prefix[1]));
    return { kind: 'APP_PAGE', html: '', status, headers, postponed: `${state}null`, segmentData: new Map() };
  }
  return undefined;
}
