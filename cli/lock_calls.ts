// What the commands that talk to a lock share.
import { printable } from "../internal/text.ts";
import type { CallOptions, Lock, LockStatus, Progress } from "../lock/mod.ts";
import { choice, type Context, type Flags, UsageError } from "./command.ts";

export const LOCK_ARGUMENT = "LOCK is a name, serial or id. It may be left out when there is one lock.";

export const TIMEOUT_FLAG = {
  timeout: { help: "Give up after this long (default 30, at most 600)", value: "SECONDS" },
} as const satisfies Flags;

export const VIA_FLAG = {
  via: { help: "bluetooth (the default), or cloud for a lock behind a Bridge", value: "WAY" },
} as const satisfies Flags;

const PROGRESS: Readonly<Record<Progress, string | undefined>> = {
  waiting: "waiting for another command",
  finding: "finding",
  connecting: "connecting",
  accepted: undefined,
  locking: "locking",
  unlocking: "unlocking",
  pulling: "pulling the latch",
};

/** A flag's value in seconds, as milliseconds. */
export function milliseconds(flag: string, text: string | undefined, defaultSeconds = 30): number {
  const seconds = text === undefined ? defaultSeconds : /^\d*\.?\d+$/.test(text.trim()) ? Number(text) : NaN;
  if (seconds > 0 && seconds <= 600) return Math.ceil(seconds * 1000);
  throw new UsageError(`${flag} takes a number of seconds, over 0 and at most 600, not "${text}".`);
}

export function viaCloud(via: string | undefined): boolean {
  return via !== undefined && choice("--via", via, ["bluetooth", "cloud"]) === "cloud";
}

/** Options that tie a call to Ctrl-C and to the progress line. */
export function callOptions(context: Context, lock: Lock, timeoutMs?: number): CallOptions {
  const onProgress = (progress: Progress): void => {
    if (PROGRESS[progress]) context.progress(`${lock.status.name}: ${PROGRESS[progress]}…`);
  };
  return { signal: context.signal, timeoutMs, onProgress };
}

export function stateText({ state, jammed }: Pick<LockStatus, "state" | "jammed">): string {
  const words = state.replace("-", " ");
  return jammed ? `JAMMED (reports ${words})` : words;
}

export function batteryText({ level, charging }: LockStatus["battery"]): string {
  return `battery ${level === null ? "unknown" : `${level}%`}${charging ? " and charging" : ""}`;
}

export function statusText(status: LockStatus): string {
  const parts = [stateText(status), status.door && `door ${status.door}`, batteryText(status.battery)];
  return `${printable(status.name)}: ${parts.filter(Boolean).join(", ")}`;
}
