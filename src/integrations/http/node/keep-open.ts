// An application that hears of its response's end takes it for a client that has left: it stops, or ends with half a page.
// So after a stale copy has answered, the end is kept from it for as long as it renders for the cache.
import type { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import { pretend } from './shadow';

type Message = EventEmitter & { readonly closed?: boolean };

/**
 * Call it before the application runs: whoever listens by then is told the truth. The function that it returns keeps the exchange open
 * for everybody else, and returns one that ends it.
 */
export function prepareToKeepOpen(response: ServerResponse): () => () => void {
  const withholders = [withholder(response, ['finish', 'close']), withholder(response.req, ['close'])];
  return () => {
    const replays = withholders.map((withhold) => withhold());
    const pretences = [
      ...(['writableFinished', 'closed', 'destroyed'] as const).map((name) => pretend(response, name, () => false)),
      ...(['closed', 'destroyed'] as const).map((name) => pretend(response.req, name, () => false)),
    ];
    return () => [...pretences, ...replays].forEach((undo) => undo());
  };
}

function withholder(message: Message, events: readonly string[]): () => () => void {
  const earlier = events.flatMap((event) => message.rawListeners(event));
  const tell = (event: string, whom: 'earlier' | 'later'): true => {
    for (const listener of message.rawListeners(event))
      if (earlier.includes(listener) === (whom === 'earlier')) Reflect.apply(listener, message, []);
    return true;
  };
  return () => {
    const emit = message.emit.bind(message);
    const withheld = message.closed === true ? [...events] : [];
    message.emit = (event: string, ...args: unknown[]) =>
      events.includes(event) ? (withheld.push(event), tell(event, 'earlier')) : emit(event, ...args);
    return () => {
      message.emit = emit;
      for (const event of withheld) tell(event, 'later');
    };
  };
}
