import type { Home } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import type { LockEvent, LockState } from "../../lock/mod.ts";
import type { Fleet } from "./fleet.ts";
import type { Log } from "./log.ts";

const PASSING: readonly LockState[] = ["locking", "unlocking", "pulling", "unknown"];
const PRUNE_EVERY_MS = 3_600_000;

/**
 * Writes what the locks report to the history and the log, and until disposed of erases what has become too old. Moves
 * enter the history through the home.
 */
export function record(fleet: Fleet, { history, names }: Home, log: Log): Disposable {
  /** The last entry of each lock and type. A first reading is a change only if it differs from that. */
  const last = new Map<string, string>();

  function note(event: LockEvent & { initial: boolean }, what: string, by: string | null): void {
    const { serial } = event.status;
    const key = `${serial} ${event.type}`;
    const before = last.get(key);
    last.set(key, what);
    if (event.initial && (before ?? what) === what) return;
    history.add({ serial, kind: "event", what, by, outcome: null });
  }

  fleet.subscribe((event) => {
    if (!("status" in event)) {
      const { type, serial } = event;
      if (type === "added") log("info", "Serving a lock", { serial });
      if (type === "removed") log("info", "No longer serving a lock", { serial, reason: fleet.refusal(serial) });
      return;
    }
    const { serial, name } = event.status;
    names.notice(event);
    if (event.type === "state" && (event.jammed || !PASSING.includes(event.state))) {
      const { trigger, who } = event;
      const cause = [trigger, who && `(${who.kind} ${who.id})`].filter(Boolean).join(" ");
      note(event, event.jammed ? "jammed" : event.state, cause || null);
    } else if (event.type === "door" && event.door) {
      note(event, `door-${event.door}`, null);
    } else if (event.type === "connection") {
      if (event.connected) log("info", "Connected", { serial, name });
      else log("info", "Not connected", { serial, name, code: event.problem?.code, error: event.problem?.message });
    } else if (event.type === "move") {
      const { move, by, outcome, durationMs } = event;
      log(outcome === "done" ? "info" : "warn", "A move ended", { serial, name, move, by, outcome, durationMs });
    }
  });

  function prune(): void {
    try {
      history.prune();
    } catch (error) {
      log("warn", "Could not erase old history", { error: messageOf(error) });
    }
  }
  prune();
  const pruning = setInterval(prune, PRUNE_EVERY_MS).unref();
  return { [Symbol.dispose]: () => clearInterval(pruning) };
}
