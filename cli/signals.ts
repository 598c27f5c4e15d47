import { readFileSync } from "node:fs";
import process from "node:process";
import { isatty } from "node:tty";
import { isGranted } from "../internal/deno.ts";

const STATUS_FILE = "/proc/self/status";

/** Whether the process was started to outlive its terminal, as by `nohup`. Ask before listening for SIGHUP. */
export function ignoresHangUp(): boolean {
  try {
    const status = isGranted({ name: "read", path: STATUS_FILE }) ? readFileSync(STATUS_FILE, "utf8") : "";
    // A mask in hex, whose lowest bit is SIGHUP.
    const [, lastDigit] = /^SigIgn:\s*\w*(\w)$/m.exec(status) ?? [];
    if (lastDigit) return parseInt(lastDigit, 16) % 2 === 1;
  } catch {
    // Only Linux has that file.
  }
  // `nohup` takes all three away from the terminal.
  return ![0, 1, 2].some((descriptor) => isatty(descriptor));
}

/**
 * Runs `work` so that Ctrl-Z first cancels it, and waits for it to let go of what it holds. When the process is
 * resumed, `work` starts again. The result is that of the run which ends by itself or through `signal`.
 */
export async function releasingOnSuspend(
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  if (process.platform === "win32") return await work(signal);
  let suspend = new AbortController();
  const onSuspend = (): void => suspend.abort();
  process.on("SIGTSTP", onSuspend);
  try {
    for (;; suspend = new AbortController()) {
      await work(AbortSignal.any([signal, suspend.signal]));
      if (signal.aborted || !suspend.signal.aborted) return;
      process.kill(process.pid, "SIGSTOP");
    }
  } finally {
    process.off("SIGTSTP", onSuspend);
  }
}
