import { readUint } from "../internal/bytes.ts";
import type { Account } from "./account.ts";
import type { HomeClock } from "./clock.ts";

const LOOK_EVERY_MS = 10_000;
const FIRST_PAUSE_MS = 60_000;
const MAX_PAUSE_MS = 3_600_000;

/** Asks the cloud for the time while the wall clock is in doubt, ever more rarely. It keeps no process alive. */
export function startTimeCheck(clock: HomeClock, account: Account): Disposable {
  const stop = new AbortController();
  let [askedAt, pauseMs] = [-Infinity, 0];
  async function look(): Promise<void> {
    const sinceMs = performance.now() - askedAt;
    if (!clock.wantsCloudTime || sinceMs < pauseMs) return;
    pauseMs = sinceMs > 2 * MAX_PAUSE_MS ? FIRST_PAUSE_MS : Math.min(2 * pauseMs, MAX_PAUSE_MS);
    askedAt = performance.now();
    const { datetime } = await (await account.cloud()).signedTime({ signal: stop.signal });
    clock.observe(readUint(datetime));
  }
  // The doubt stays among the home's problems, so a failure needs no report of its own.
  const lookQuietly = (): void => void look().catch(() => {});
  const timer = setInterval(lookQuietly, LOOK_EVERY_MS).unref();
  lookQuietly();
  return {
    [Symbol.dispose]() {
      clearInterval(timer);
      stop.abort();
    },
  };
}
