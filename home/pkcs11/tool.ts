// Runs OpenSC's pkcs11-tool. A module is native code that may hang or crash, so it is never loaded into this process.
import { spawn } from "node:child_process";
import process from "node:process";
import { concat } from "../../internal/bytes.ts";
import type { Env } from "../../internal/env.ts";
import { codeOf, printable } from "../../internal/text.ts";
import { abortable } from "../../internal/wait.ts";
import { HomeError } from "../errors.ts";

const TOOL = "pkcs11-tool";
const MAX_OUTPUT_BYTES = 1_048_576;
/** The tool reads a key only from a file. This makes /dev/stdin a true pipe, so that the key touches no disk. */
const STDIN_AS_FILE = ["/bin/sh", "-c", 'exec "$@" <<END\n$(cat)\nEND', "sh"];

export interface ToolCall {
  /** Default: OpenSC's own module, for smart cards. */
  readonly module: string | undefined;
  readonly args: readonly string[];
  /** It travels in the child's environment, which other users cannot read. */
  readonly pin?: string;
  /** Bytes for standard input, or PEM for an argument that says /dev/stdin. */
  readonly input?: Uint8Array | string;
  readonly env: Env | undefined;
  /** Kills the tool. */
  readonly signal: AbortSignal;
}

/** The tool ran, and failed. */
export class ToolError extends HomeError {
  /** The call that failed and its result, as `C_Login` and `CKR_PIN_INCORRECT`, where the tool names them. */
  readonly call: string | undefined;
  readonly result: string | undefined;

  constructor(readonly stderr: string) {
    const [, call, result] = /function (C_\w+)[^\n]*? failed: rv = (\w+)/.exec(stderr) ?? [];
    // Only the tool's own lines are shown, since a module's debug log may hold the PIN.
    const lines = stderr.match(/(?<=^(error|sc_dlopen failed): ).*/gm) ?? ["its module crashed, or gave no reason"];
    const detail = printable(lines.join(". ").slice(0, 300));
    super(
      "token",
      stderr.includes("Failed to load pkcs11 module")
        ? `The PKCS#11 module cannot be loaded. Check that it is installed, and the URI's module-path. (${detail})`
        : `The token failed: ${detail}. Check that it is connected, and that this user may use it.`,
    );
    [this.call, this.result] = [call, result];
  }
}

/** Gives what the tool printed. When the signal aborts it rejects at once, even if the tool cannot be killed. */
export async function runTool({ module, args, pin, input, env, signal }: ToolCall): Promise<Uint8Array> {
  signal.throwIfAborted();
  const [program = "", ...words] = [
    ...typeof input === "string" ? STDIN_AS_FILE : [],
    TOOL,
    ...module === undefined ? [] : ["--module", module],
    ...pin === undefined ? [] : ["--login", "--pin", "env:LATCHKEY_TOKEN_PIN"],
    ...args,
  ];
  // The module needs its own settings, and none of our secrets.
  const inherited = Object.entries({ ...process.env, ...env })
    .filter(([name, value]) => value !== undefined && !/^LATCHKEY_/i.test(name));
  const child = spawn(program, words, {
    env: Object.fromEntries(pin === undefined ? inherited : [...inherited, ["LATCHKEY_TOKEN_PIN", pin]]),
  });
  const ended = new Promise<Uint8Array>((resolve, reject) => {
    let size = 0;
    const [stdout, stderr] = [child.stdout, child.stderr].map((stream) => {
      const chunks: Uint8Array[] = [];
      stream?.on("data", (chunk: Uint8Array) => {
        if ((size += chunk.length) <= MAX_OUTPUT_BYTES) chunks.push(chunk);
        else reject(new HomeError("token", "The token's module printed over 1 MiB. Turn its logging off."));
      });
      return () => concat(...chunks);
    });
    child.on("error", (cause) => reject(cannotStart(cause)));
    child.on("close", (code) => {
      if (code === 0) return resolve(stdout!());
      reject(new ToolError(new TextDecoder().decode(stderr!())));
    });
    child.stdin?.on("error", () => {}).end(input);
  });
  try {
    return await abortable(ended, signal);
  } catch (error) {
    if (child.pid !== undefined && child.exitCode === null && child.signalCode === null) {
      child.kill("SIGKILL");
      child.unref();
    }
    for (const stream of [child.stdout, child.stderr]) stream?.destroy();
    throw error;
  }
}

function cannotStart(cause: unknown): HomeError {
  const message = `A key in a token needs the program ${TOOL}, which cannot be started (${codeOf(cause)}). ` +
    "Install the opensc package.";
  return new HomeError("token", message, { cause });
}
