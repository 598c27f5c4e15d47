import { Stopwatch } from "../../internal/stopwatch.ts";
import type { Lock } from "../../lock/mod.ts";
import { HEARTBEAT_MS } from "./protocol.ts";

/** A lock on a working link reports its state at least this often. */
const REPORT_EVERY_MS = 18_000;

/**
 * An owner's heartbeats. A client shows the state until three are missing. They pause while the lock's own report is
 * overdue, so that this ends within the 28 s of door rule 6 even if the owner freezes just then.
 */
export function startHeartbeat(lock: Pick<Lock, "status">, beat: () => void): ReturnType<typeof setInterval> {
  let reportedAt = lock.status.updatedAt;
  let ageWhenSeenMs = Math.max(0, Math.min(Date.now() - Date.parse(reportedAt ?? "") || 0, REPORT_EVERY_MS));
  let sinceSeen = new Stopwatch();
  return setInterval(() => {
    const { state, updatedAt } = lock.status;
    if (updatedAt !== reportedAt) [reportedAt, ageWhenSeenMs, sinceSeen] = [updatedAt, 0, new Stopwatch()];
    if (state === "unknown" || ageWhenSeenMs + sinceSeen.elapsedMs <= REPORT_EVERY_MS + HEARTBEAT_MS) beat();
  }, HEARTBEAT_MS);
}
