import { Policy } from './policy';

/** First in, first out: the oldest write leaves first, however often it is read. */
export class Fifo extends Policy {
  override readonly ordersByWrite = true;

  access(): void {}
}
