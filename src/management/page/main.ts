// The page's script starts here. scripts/embed-page.mjs joins it with page.html and page.css.
import { CacheTable } from './cache-table';
import { ApiError, Client } from './client';
import { DetailPanel } from './detail-panel';
import { byId, onSubmit, setText } from './dom';

const REFRESH_MILLIS = 2000;

const client = new Client();
const table = new CacheTable(open);
const panel = new DetailPanel(client, refresh);
let openName: string | undefined;
/** Counts refreshes, so that the answer to one that has been overtaken is dropped. */
let latest = 0;
let timer: number | undefined;

async function refresh(): Promise<void> {
  const [refreshNumber, name] = [++latest, openName];
  clearTimeout(timer);
  try {
    const overview = await client.overview();
    const detail = overview.caches.some((cache) => cache.name === name) ? await client.detail(name!) : undefined;
    if (refreshNumber !== latest) return;
    const isSigningIn = !byId('sign-in').hidden;
    [byId('sign-in').hidden, byId('main').hidden, byId('read-only').hidden] = [true, false, !overview.isReadOnly];
    setText(byId('trouble'), '');
    setText(byId('manager'), overview.manager);
    document.title = `Caches of ${overview.manager}`;
    table.show(overview.caches);
    if (isSigningIn) byId('filter').focus();
    if (name === openName && detail !== undefined) panel.show(detail, overview);
    else if (name === openName && name !== undefined) close();
  } catch (error) {
    if (refreshNumber !== latest) return;
    if (error instanceof ApiError && error.status === 401) return askForToken();
    setText(byId('trouble'), `${(error as Error).message} The figures may be out of date.`);
  }
  if (!document.hidden) timer = setTimeout(() => void refresh(), REFRESH_MILLIS);
}

function askForToken(): void {
  setText(byId('trouble'), client.token === undefined ? '' : 'That token is wrong.');
  [byId('sign-in').hidden, byId('main').hidden] = [false, true];
  byId('token').focus();
}

function open(name: string): void {
  if (name === openName) return panel.focus();
  openName = name;
  table.mark(name);
  void refresh();
}

function close(): void {
  openName = undefined;
  panel.hide();
  table.mark(undefined);
  table.focus();
}

onSubmit('sign-in', () => {
  const input = byId<HTMLInputElement>('token');
  [client.token, input.value] = [input.value.trim(), ''];
  return refresh();
});
byId('close').addEventListener('click', close);
document.addEventListener('visibilitychange', () => {
  if (!document.hidden) void refresh();
});
document.addEventListener('keydown', (event) => {
  if (byId<HTMLDialogElement>('confirmation').open || event.ctrlKey || event.metaKey) return;
  if (event.key === 'Escape' && openName !== undefined) close();
  else if (event.key === '/' && !(event.target instanceof HTMLInputElement)) {
    event.preventDefault();
    byId('filter').focus();
  }
});
void refresh();
