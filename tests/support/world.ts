// A simulation, a home that is enrolled in it, and the command line in this process or in a child.
import { fileURLToPath } from "node:url";
import { run } from "../../cli/run.ts";
import { openHome } from "../../home/mod.ts";
import { concat } from "../../internal/bytes.ts";
import { abortable } from "../../internal/wait.ts";
import { SimRadio, startSimulation } from "../../sim/mod.ts";
import { serveRadio } from "./sidecar_relay.ts";

export const MAIN = fileURLToPath(new URL("../../cli/main.ts", import.meta.url));

export async function createWorld({ locks = [{}], enrol = true, radio: radioOptions = {} } = {}) {
  await using cleanup = new AsyncDisposableStack();
  const folder = await Deno.makeTempDir({ prefix: "latchkey-" });
  cleanup.defer(() => Deno.remove(folder, { recursive: true }));
  radioOptions = { advertMs: 5, ...radioOptions };
  const quick = locks.map((lock) => ({ moveMs: 20, ...lock }));
  const simulation = cleanup.use(await startSimulation({ locks: quick, radio: radioOptions }));
  const { cloud, radio } = simulation;
  // Should a test forget its radio, the sidecar fails to start, and reaches no real one.
  const env = { ...simulation.env, LATCHKEY_HOME: `${folder}/home`, LATCHKEY_SIDECAR: `${folder}/no-sidecar` };
  const warnings = [];
  const home = cleanup.use(await openHome({ env, radio, onWarning: (message) => warnings.push(message) }));
  if (enrol) await home.setup();
  const kept = cleanup.move();
  let relay;

  /** A program for LATCHKEY_SIDECAR that reaches these locks. */
  async function sidecar() {
    relay ??= serveRadio(() => new SimRadio(simulation.locks, radioOptions)).then((relay) => kept.use(relay));
    return (await relay).program;
  }

  return {
    folder,
    locks: simulation.locks,
    lock: simulation.locks[0],
    cloud,
    radio,
    home,
    warnings,
    env,
    sidecar,
    /** The sidecar processes of the children that are running. */
    sidecarPids: async () => (await relay)?.pids ?? [],

    /** Runs the command line here. `answers` makes it a terminal; an answer may be a function of the question. */
    cli: (args, options = {}) => runHere(args, { radio, ...options, env: { ...env, ...options.env } }),

    /** Starts the real command line. `stdout` and `stderr` grow as it runs; `done` gives its end. */
    async spawn(args, options = {}) {
      const LATCHKEY_SIDECAR = await sidecar();
      return kept.use(startChild(["run", "-A", MAIN, ...args], { ...env, LATCHKEY_SIDECAR, ...options.env }));
    },

    [Symbol.asyncDispose]: () => kept.disposeAsync(),
  };
}

/** Runs the command line in this process, with nothing but what it is given. */
export async function runHere(args, { env = {}, radio, stdin = "", answers, signal, onOutput } = {}) {
  const [out, questions] = [[], []];
  const result = { code: undefined, stdout: "", stderr: "", bytes: new Uint8Array(), questions };
  const encode = (output) => typeof output === "string" ? new TextEncoder().encode(output) : output;
  result.code = await run(args, {
    env,
    radio,
    signal: signal ?? new AbortController().signal,
    interactive: answers !== undefined,
    showsProgress: answers !== undefined,
    stdout(output) {
      out.push(encode(output));
      result.stdout += new TextDecoder().decode(out.at(-1));
      onOutput?.(result);
    },
    stderr(text) {
      result.stderr += text;
      onOutput?.(result);
    },
    stdin: () => ReadableStream.from([encode(stdin)]),
    readLine(prompt, secret, signal) {
      const answer = answers[questions.push({ prompt, secret }) - 1];
      if (answer === undefined) throw new Error(`No answer is ready for: ${prompt}`);
      return abortable(Promise.resolve(typeof answer === "function" ? answer(prompt, result) : answer), signal);
    },
  });
  result.bytes = concat(...out);
  return result;
}

/** Starts a program, Deno unless told otherwise, and kills it on disposal. */
export function startChild(args, env, { program = Deno.execPath(), ...options } = {}) {
  const process = new Deno.Command(program, {
    args,
    env: { NO_COLOR: "1", ...env },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
  let ended = false;
  let keyboard;
  const collect = async (name) => {
    for await (const text of process[name].pipeThrough(new TextDecoderStream())) child[name] += text;
  };
  const child = {
    pid: process.pid,
    stdout: "",
    stderr: "",
    /** Needs `stdin: "piped"`. */
    type: (text) => (keyboard ??= process.stdin.getWriter()).write(new TextEncoder().encode(text)),
    kill: (signal = "SIGTERM") => void (ended || process.kill(signal)),
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await process.status;
    },
  };
  const status = process.status.finally(() => ended = true);
  child.done = Promise.all([status, collect("stdout"), collect("stderr")])
    .then(([{ code, signal }]) => ({ code, signal, stdout: child.stdout, stderr: child.stderr }));
  return child;
}
