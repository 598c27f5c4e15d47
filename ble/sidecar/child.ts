import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import process from "node:process";
import { messageOf, printable } from "../../internal/text.ts";
import { problem } from "../problems.ts";
import { RadioError } from "../radio.ts";
import type { Launch } from "./launch.ts";
import { LineSplitter } from "./lines.ts";

/** How long the last output of a dead process may take to arrive, in case something else holds its pipes open. */
const LAST_WORDS_MS = 200;
const MAX_LOG_LINE = 300;

/** A running program that speaks in lines. */
export interface Child {
  /** Resolves, with the error for whoever still depended on it, once the program has gone. */
  readonly exited: Promise<RadioError>;
  write(line: string): void;
  /** Closes its stdin. */
  end(): void;
  kill(): void;
}

/** Where a child's stdout and stderr go. */
export interface Output {
  onLine(line: string): void;
  onLog(line: string): void;
}

/** Starts a sidecar process. */
export function startChild(launch: Launch, output: Output): Child {
  // In a process group of its own it misses the terminal's Ctrl-C, so it lives to drop its links when stdin closes.
  const detached = process.platform !== "win32";
  let child: ChildProcessWithoutNullStreams;
  try {
    child = spawn(launch.command, launch.args, { env: launch.env, detached, windowsHide: true });
  } catch (error) {
    throw cannotStart(launch, error);
  }

  let lastLog = "";
  const [lines, logs] = [new LineSplitter(), new LineSplitter()];
  child.stdout?.on("data", (chunk: Uint8Array) => lines.push(chunk).forEach((line) => output.onLine(line)));
  child.stderr?.on("data", (chunk: Uint8Array) => {
    for (const line of logs.push(chunk).map((line) => printable(line.trim().slice(0, MAX_LOG_LINE)))) {
      if (line && !line.startsWith("at ")) lastLog = line;
      if (line) output.onLog(line);
    }
  });
  const pipes = [child.stdin, child.stdout, child.stderr];
  // A broken pipe is reported by the exit that follows it.
  for (const pipe of pipes) pipe?.on("error", () => {});

  let gone = false;
  const exited = new Promise<RadioError>((resolve) => {
    child.on("error", (error) => resolve(cannotStart(launch, error)));
    child.on("exit", (status, signal) => {
      const finish = () => {
        clearTimeout(timer);
        resolve(problem("crashed", [signal ?? `exit status ${status}`, lastLog].filter(Boolean).join(": ")));
      };
      const timer = setTimeout(finish, LAST_WORDS_MS);
      child.on("close", finish);
    });
  }).finally(() => {
    gone = true;
    for (const pipe of pipes) pipe?.destroy();
  });

  return {
    exited,
    write: (line) => void child.stdin?.write(line),
    end: () => void child.stdin?.end(),
    kill() {
      if (gone || !child.pid) return;
      try {
        // The whole group, because the program may be a script that runs the real sidecar.
        process.kill(detached ? -child.pid : child.pid, "SIGKILL");
      } catch {
        child.kill("SIGKILL");
      }
    },
  };
}

function cannotStart({ builtIn }: Launch, error: unknown): RadioError {
  const cure = builtIn
    ? "Latchkey must be allowed to run a child process (under Deno, --allow-run)."
    : "LATCHKEY_SIDECAR must be the path of an executable program, with no arguments.";
  const message = `The Bluetooth sidecar could not be started (${printable(messageOf(error))}). ${cure}`;
  return new RadioError("unsupported", message, { cause: error });
}
