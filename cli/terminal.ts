import process from "node:process";
import { isatty } from "node:tty";
import type { Env } from "../internal/env.ts";
import { codeOf, messageOf, printable } from "../internal/text.ts";
import { onAbort, succeedsWithin } from "../internal/wait.ts";
import { BackgroundOutput } from "./background_output.ts";
import type { Io } from "./context.ts";
import { Exit } from "./exit_codes.ts";
import { ignoresHangUp } from "./signals.ts";

/** These go on when their output is lost, and their exit code is about the door: a script must not repeat a move. */
const MOVES_THE_DOOR = ["lock", "unlock", "open", "pull", "serve"].map((name) => `latchkey ${name}`);
const STALLED_READER_MS = 5000;

type Stream = "stdout" | "stderr";

/** The process's own streams and signals. */
export class Terminal implements Io {
  readonly env: Env = process.env;
  readonly interactive: boolean = isatty(0) && isatty(2);
  readonly showsProgress: boolean = isatty(2) && process.env.TERM !== "dumb";
  readonly #interrupt = new AbortController();
  readonly signal: AbortSignal = this.#interrupt.signal;
  readonly #lastWrites = new Map<Stream, Promise<unknown>>();
  readonly #background: Partial<Record<Stream, BackgroundOutput>> = {};
  readonly #failed = new Set<Stream>();
  #stdoutFailure: string | undefined;
  #outputIsIncidental = false;
  #gaveUp = false;

  constructor() {
    const outlivesTerminal = ignoresHangUp();
    process.on("SIGHUP", () => outlivesTerminal || this.#stop());
    for (const name of ["SIGINT", "SIGTERM"] as const) {
      // A second Ctrl-C does not wait. The sidecar then drops the links by itself.
      process.on(name, () => this.signal.aborted && name === "SIGINT" ? process.exit(Exit.interrupted) : this.#stop());
    }
  }

  stdout(output: string | Uint8Array): void {
    this.#write("stdout", output);
  }

  stderr(text: string): void {
    this.#write("stderr", text);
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

  prepareFor(command: string): void {
    this.#outputIsIncidental = MOVES_THE_DOOR.includes(command);
    if (!this.#outputIsIncidental && command !== "latchkey watch") return;
    for (const [name, descriptor] of [["stdout", 1], ["stderr", 2]] as const) {
      if (!isatty(descriptor)) this.#background[name] = new BackgroundOutput(name, (error) => this.#fail(name, error));
    }
  }

  async finish(code: number): Promise<number> {
    await this.flush();
    if (this.#stdoutFailure === undefined) return code;
    this.stderr(`latchkey: The output could not be written (${printable(this.#stdoutFailure)}). Send it elsewhere.\n`);
    return !this.#outputIsIncidental && (code === 0 || code === Exit.interrupted) ? Exit.failed : code;
  }

  /** Resolves when all output has left the process, or a reader that has stalled has had its time. */
  async flush(): Promise<void> {
    await Promise.all(this.#lastWrites.values());
    if (this.#gaveUp) return;
    const written = Promise.all(Object.values(this.#background).map((output) => output.written));
    if (!await succeedsWithin(written, STALLED_READER_MS)) this.#gaveUp = true;
  }

  #stop(): void {
    this.#interrupt.abort(new Error("Interrupted."));
  }

  #write(name: Stream, output: string | Uint8Array): void {
    if (this.#background[name]) return this.#background[name].write(output);
    const { promise, resolve } = Promise.withResolvers<void>();
    const done = (error?: unknown): void => {
      if (error) this.#fail(name, error);
      resolve();
    };
    // Runtimes differ in whether they throw, call back or emit, and a stream that has failed may never call back.
    if (this.#failed.has(name)) return;
    if (!this.#lastWrites.has(name)) process[name].on("error", (error) => this.#fail(name, error));
    this.#lastWrites.set(name, promise);
    try {
      process[name].write(output, done);
    } catch (error) {
      done(error);
    }
  }

  /** Nothing stops for stderr. A reader of stdout that has gone, as in `latchkey watch | head`, is no failure. */
  #fail(name: Stream, error: unknown): void {
    this.#failed.add(name);
    if (name === "stderr") return;
    if (codeOf(error) !== "EPIPE") this.#stdoutFailure ??= messageOf(error);
    if (!this.#outputIsIncidental) this.#stop();
  }
}
