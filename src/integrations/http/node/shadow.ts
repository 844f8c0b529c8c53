import { OutgoingMessage, type ServerResponse } from 'node:http';
import type { Fields } from '../pages/fields';

const HEADER_METHODS = [
  'setHeader',
  'setHeaders',
  'appendHeader',
  'removeHeader',
  'getHeader',
  'getHeaders',
  'getHeaderNames',
  'hasHeader',
] as const;

/** Gives a response that has been sent another set of headers, for an application that is still rendering into it. */
export function shadowHeaders(response: ServerResponse, fields: Fields): void {
  const shadow = new OutgoingMessage();
  replaceHeaders(shadow, fields);
  for (const name of HEADER_METHODS) {
    const method = (...args: unknown[]): unknown => {
      const result: unknown = Reflect.apply(Reflect.get(shadow, name), shadow, args);
      return result === shadow ? response : result;
    };
    Object.assign(response, { [name]: method });
  }
  Object.assign(response, { writeEarlyHints() {}, flushHeaders() {} });
}

export function replaceHeaders(message: OutgoingMessage, fields: Fields): void {
  for (const name of message.getHeaderNames()) if (!(name in fields)) message.removeHeader(name);
  for (const [name, field] of Object.entries(fields)) message.setHeader(name, field!);
}

/** Makes a property of Node's answer otherwise for one message, until the function that is returned is called. */
export function pretend(
  message: object,
  name: 'headersSent' | 'writableEnded' | 'writableFinished' | 'closed' | 'destroyed',
  get: () => boolean,
): () => void {
  const own = Object.getOwnPropertyDescriptor(message, name);
  const set = (value: unknown): unknown => own && (own.value = value);
  Object.defineProperty(message, name, { get, set, configurable: true });
  return () => void (own ? Object.defineProperty(message, name, own) : Reflect.deleteProperty(message, name));
}
