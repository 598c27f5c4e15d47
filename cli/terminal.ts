import process from "node:process";
import { isatty } from "node:tty";
import type { Env } from "../internal/env.ts";
import { onAbort } from "../internal/wait.ts";
import type { Io } from "./context.ts";
import { Exit } from "./exit_codes.ts";

/** The process's own streams and signals. */
export class Terminal implements Io {
  readonly env: Env = process.env;
  readonly interactive: boolean = isatty(0) && isatty(2);
  readonly showsProgress: boolean = isatty(2) && process.env.TERM !== "dumb";
  readonly #interrupt = new AbortController();
  readonly signal: AbortSignal = this.#interrupt.signal;
  readonly #lastWrites = new Map<NodeJS.WriteStream, Promise<unknown>>();

  constructor() {
    for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
      // A second Ctrl-C does not wait. The sidecar then drops the links by itself.
      process.on(name, () => this.signal.aborted && name === "SIGINT" ? process.exit(Exit.interrupted) : this.#stop());
    }
  }

  stdout(output: string | Uint8Array): void {
    this.#write(process.stdout, output);
  }

  stderr(text: string): void {
    this.#write(process.stderr, text);
  }

  stdin(): AsyncIterable<Uint8Array> {
    return process.stdin;
  }

  async readLine(prompt: string, secret: boolean, signal: AbortSignal): Promise<string> {
    const { createInterface } = await import("node:readline");
    // Line editing turns the terminal's own echo off; with no output, nothing takes its place.
    const output = secret ? undefined : process.stderr;
    const lines = createInterface({ input: process.stdin, output, prompt, terminal: true, historySize: 0 });
    const { promise, resolve, reject } = Promise.withResolvers<string>();
    const forget = onAbort(signal, () => reject(signal.reason));
    const stop = (): void => this.#stop();
    lines.once("line", resolve).once("SIGINT", stop).once("close", stop);
    if (secret) this.stderr(prompt);
    else lines.prompt();
    try {
      return await promise;
    } finally {
      forget();
      lines.off("close", stop).close();
      if (secret || signal.aborted) this.stderr("\n");
    }
  }

  /** Resolves when all output has left the process. */
  async flush(): Promise<void> {
    await Promise.all(this.#lastWrites.values());
  }

  #stop(): void {
    this.#interrupt.abort(new Error("Interrupted."));
  }

  #write(stream: NodeJS.WriteStream, output: string | Uint8Array): void {
    // A reader that has gone, as in `latchkey watch | head`, ends the command.
    if (!this.#lastWrites.has(stream)) stream.on("error", () => stream === process.stdout && this.#stop());
    this.#lastWrites.set(stream, new Promise((resolve) => stream.write(output, resolve)));
  }
}
