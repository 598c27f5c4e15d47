// Measures how long ago something happened, through a sleep of the machine and through a step of the wall clock.
import os from "node:os";
import { isGranted } from "./deno.ts";

/** Deno and Bun give the uptime in whole seconds. */
const UPTIME_TICK_MS = 1000;

/** A reading of the three clocks, or the difference between two readings. In milliseconds. */
interface Clocks {
  /** Is never set, but stands still while the machine sleeps. */
  readonly steady: number;
  /** Runs during a sleep, but can be set to any time. */
  readonly wall: number;
  /** Runs during a sleep and is never set, but is coarse. Null where it may not be read. */
  readonly uptime: number | null;
}

/** The time since it was made. A sleep of the machine counts, and a step of the wall clock does not. */
export class Stopwatch {
  readonly #start = readClocks();

  get elapsedMs(): number {
    const [now, start] = [readClocks(), this.#start];
    const uptime = now.uptime === null || start.uptime === null ? null : now.uptime - start.uptime;
    return reconcile({ steady: now.steady - start.steady, wall: now.wall - start.wall, uptime });
  }
}

/** The time that really passed. In doubt it says more, since a move that runs late is worse than one that fails. */
function reconcile({ steady, wall, uptime }: Clocks): number {
  const wallWasSet = uptime !== null && Math.abs(wall - uptime) > UPTIME_TICK_MS;
  if (!wallWasSet) return Math.max(steady, wall);
  const slept = uptime - steady > UPTIME_TICK_MS;
  return slept ? uptime + UPTIME_TICK_MS : steady;
}

function readClocks(): Clocks {
  return { steady: performance.now(), wall: Date.now(), uptime: readUptimeMs() };
}

/** Without the permission, Deno would stop to ask for it on the terminal, in the middle of a move. */
const MAY_READ_UPTIME = isGranted({ name: "sys", kind: "osUptime" });

function readUptimeMs(): number | null {
  try {
    return MAY_READ_UPTIME ? os.uptime() * 1000 : null;
  } catch {
    // Some sandboxes hide it.
    return null;
  }
}
