import { Changes } from "./changes.ts";
import { onAbort } from "./wait.ts";

interface Reader<T> {
  readonly backlog: T[];
  end(error?: Error): void;
}

/** Hands each item to every reader, with a limit on what one slow reader can pile up. */
export class Broadcast<T> {
  readonly #readers = new Set<Reader<T>>();
  readonly #changes = new Changes();
  #closed = false;

  constructor(private readonly limit: number, private readonly overrun: () => Error) {}

  send(item: T): void {
    for (const reader of this.#readers) {
      if (reader.backlog.length < this.limit) reader.backlog.push(item);
      else reader.end(this.overrun());
    }
    this.#changes.notify();
  }

  /** Items from now on, not from the first `next`. `onEnd` runs once, when the reader gets no more. */
  read(signal: AbortSignal | undefined, onEnd: () => void): AsyncIterableIterator<T> {
    let failure: Error | undefined;
    let forget: (() => void) | undefined = undefined;
    const reader: Reader<T> = {
      backlog: [],
      end: (error) => {
        if (!this.#readers.delete(reader)) return;
        failure = error;
        forget?.();
        onEnd();
        this.#changes.notify();
      },
    };
    const stop = (): void => {
      reader.backlog.length = 0;
      reader.end();
    };
    this.#readers.add(reader);
    forget = onAbort(signal, stop);
    if (this.#closed) reader.end();
    return {
      next: async () => {
        while (reader.backlog.length === 0 && this.#readers.has(reader)) await this.#changes.next();
        if (reader.backlog.length > 0) return { done: false, value: reader.backlog.shift()! };
        if (failure) throw failure;
        return { done: true, value: undefined };
      },
      return: () => {
        stop();
        return Promise.resolve({ done: true, value: undefined });
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  /** Ends every reader after what it has waiting. */
  close(): void {
    this.#closed = true;
    for (const reader of this.#readers) reader.end();
  }
}
