import type { Home, HomeOptions } from "../home/mod.ts";
import type { Env } from "../internal/env.ts";
import { printable } from "../internal/text.ts";
import { Scope } from "../internal/wait.ts";
import { type Context, UsageError } from "./command.ts";

const ERASE_LINE = "\r\x1b[K";

/** What the command line runs in: a process, or a test. */
export interface Io {
  readonly env: Env;
  readonly signal: AbortSignal;
  readonly interactive: boolean;
  readonly showsProgress: boolean;
  /** In place of the sidecar. */
  readonly radio?: HomeOptions["radio"];
  stdout(output: string | Uint8Array): void;
  stderr(text: string): void;
  stdin(): AsyncIterable<Uint8Array>;
  readLine(prompt: string, secret: boolean, signal: AbortSignal): Promise<string>;
  /** Told which command is about to run, as `latchkey watch`. */
  prepareFor?(command: string): void;
  /** Gives the exit code, which output that could not be written may turn into a failure. */
  finish?(code: number): Promise<number>;
}

/** Runs `work` with a context, and then closes all that it opened. */
export async function withContext<T>(
  io: Io,
  { json, verbose, env }: Pick<Context, "json" | "verbose" | "env">,
  work: (context: Context) => Promise<T> | T,
): Promise<T> {
  const opened: AsyncDisposable[] = [];
  let passingLine = false;
  const erase = (): void => {
    if (passingLine) io.stderr(ERASE_LINE);
    passingLine = false;
  };
  const write = (output: string | Uint8Array): void => (erase(), io.stdout(output));
  const note = (line: string): void => (erase(), io.stderr(line + "\n"));
  const trace = verbose ? (line: string) => note(`[${performance.now().toFixed(0)} ms] ${printable(line)}`) : undefined;
  const { signal, interactive } = io;
  try {
    return await work({
      env,
      signal,
      interactive,
      json,
      verbose,
      write,
      note,
      stdin: () => io.stdin(),
      result: (data, text) => write((json ? JSON.stringify(data) : text()) + "\n"),
      progress(line) {
        if (!io.showsProgress) return;
        io.stderr(ERASE_LINE + printable(line));
        passingLine = true;
      },
      async ask(question, options = {}) {
        if (!interactive) throw new UsageError(`There is no terminal on which to ask: ${question.trim()}`);
        erase();
        using scope = new Scope(signal, options.signal);
        return await io.readLine(question, options.secret === true, scope.signal);
      },
      async home(options): Promise<Home> {
        const { openHome } = await import("../home/mod.ts");
        const onWarning = (message: string): void => note(`warning: ${printable(message)}`);
        const home = await openHome({ env, radio: io.radio, trace, onWarning, ...options });
        opened.push(home);
        return home;
      },
      async radio() {
        if (io.radio) return io.radio;
        const radio = (await import("../ble/mod.ts")).openRadio({ env, trace });
        opened.push(radio);
        return radio;
      },
    });
  } finally {
    erase();
    for (const resource of opened.reverse()) await resource[Symbol.asyncDispose]();
  }
}
