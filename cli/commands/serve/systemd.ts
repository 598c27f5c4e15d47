// sd_notify(3). Its socket takes datagrams, which Node and Bun cannot send, so systemd's own tool sends them.
import { execFile } from "node:child_process";
import process from "node:process";
import { type Env, variable } from "../../../internal/env.ts";
import { codeOf } from "../../../internal/text.ts";
import type { Log } from "../../../server/mod.ts";

/** So that three signs of life in a row may be lost. */
const FEEDS_PER_PERIOD = 4;
const FEED_MS = { least: 250, most: 3_600_000 };
const SEND_MS = 10_000;
const LAST_WORD_MS = 2_000;

/**
 * Tells systemd that the gateway is ready, and that it is stopping when `signal` aborts. The watchdog is fed by a
 * timer alone: a restart mends a process that hangs, and none of the problems on the gateway's list.
 */
export function notifySystemd(env: Env, signal: AbortSignal, log: Log): AsyncDisposable {
  const socket = variable("NOTIFY_SOCKET", env);
  if (!socket || signal.aborted) return { [Symbol.asyncDispose]: () => Promise.resolve() };
  const toolEnv = { NOTIFY_SOCKET: socket, PATH: variable("PATH", env) ?? "/usr/bin:/bin" };
  let [sending, isFailing] = [Promise.resolve(), false];

  function send(message: string, timeout: number): Promise<void> {
    return new Promise<void>((resolve, reject) => {
      const options = { env: toolEnv, timeout, killSignal: "SIGKILL" } as const;
      execFile("systemd-notify", message.split(" "), options, (error) => error ? reject(error) : resolve());
    }).then(() => void (isFailing = false), (error) => {
      const advice = "Could not notify systemd. The unit needs NotifyAccess=all, and systemd-notify on its PATH";
      if (!isFailing) log("warn", advice, { error: codeOf(error) ?? "failed" });
      isFailing = true;
    });
  }

  sending = send("READY=1", SEND_MS);
  const everyMs = feedingMs(env);
  // Each repeats the readiness, in case the first word was lost.
  const feeding = everyMs && setInterval(() => sending = send("READY=1 WATCHDOG=1", SEND_MS), everyMs);
  const stop = (): void => {
    clearInterval(feeding);
    sending = sending.then(() => send("STOPPING=1", LAST_WORD_MS));
  };
  signal.addEventListener("abort", stop, { once: true });
  return {
    [Symbol.asyncDispose]() {
      signal.removeEventListener("abort", stop);
      clearInterval(feeding);
      return sending;
    },
  };
}

/** Undefined if there is no watchdog, or if it watches a process other than this one or its launcher. */
function feedingMs(env: Env): number | undefined {
  const periodMs = Number(variable("WATCHDOG_USEC", env)) / 1000;
  const watched = Number(variable("WATCHDOG_PID", env) ?? process.pid);
  if (!(periodMs > 0) || ![process.pid, process.ppid].includes(watched)) return undefined;
  return Math.min(Math.max(periodMs / FEEDS_PER_PERIOD, FEED_MS.least), FEED_MS.most);
}
