import { keepAliveFor } from '../../core/clock';
import type { Client, ClientFactory } from './client';

const TIMEOUT_MILLIS = 2000;

/** A server that is only asked where others are. It connects when it is asked, and stays connected until that fails. */
export class Informant {
  #client: Client | undefined;
  #connected: Promise<void> | undefined;
  readonly #askers = new Set<(error: unknown) => void>();

  constructor(private readonly factory: ClientFactory) {}

  ask(args: readonly string[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const client: Client = (this.#client ??= this.factory.create({
        onFailure: (error) => this.#fail(client, error),
      }));
      const timer = keepAliveFor(TIMEOUT_MILLIS, () => this.#fail(client, new Error('no answer'))).unref();
      this.#askers.add(reject);
      (this.#connected ??= client.connect())
        .then(() => client.send(args))
        .then(resolve, (error) => this.#fail(client, error))
        .finally(() => (clearTimeout(timer), this.#askers.delete(reject)));
    });
  }

  close(): void {
    if (this.#client !== undefined) this.#fail(this.#client, new Error('the connection was closed'));
  }

  #fail(client: Client, error: unknown): void {
    if (client !== this.#client) return;
    this.#client = this.#connected = undefined;
    for (const reject of this.#askers) reject(error);
    this.#askers.clear();
    client.destroy();
  }
}
