import type { Home } from "../../home/mod.ts";
import { eventName, type Lock, type LogEntry, type LogPackage } from "../../lock/mod.ts";
import { command, type Context, integer } from "../command.ts";
import { callOptions, LOCK_ARGUMENT } from "../lock_calls.ts";
import { table } from "../table.ts";

interface Line {
  readonly at: string | null;
  /** A kind of the history, or `lock-log` for an entry taken from the lock. */
  readonly kind: string;
  readonly what: string;
  readonly by: string | null;
  readonly whoName: string | null;
  readonly outcome: string | null;
}

export default command({
  args: ["[LOCK]"],
  details: `It shows what is stored here: Latchkey's own history, and the entries taken from the lock so far.
Reading the lock's own log erases it, and those entries then never reach the Tedee app. So the lock is read only with
--read-and-erase. ${LOCK_ARGUMENT}`,
  flags: {
    "read-and-erase": { help: "First move the lock's log here, erasing it from the lock" },
    "limit": { help: "Show the newest N lines (default 200, at most 1000)", value: "N" },
  },
  async run({ args: [query], flags }, context) {
    const limit = integer("--limit", flags.limit ?? "200", 1, 1000);
    const home = await context.home();
    const { serial } = home.find(query);
    if (flags["read-and-erase"]) await drain(context, await home.lock(serial));
    const lines = storedLines(home, serial, limit);
    const named = ({ by, whoName }: Line) => whoName && by !== `PIN ${whoName}` ? `${whoName}, ${by}` : by;
    const rows = lines.map((line) => [line.at, line.kind, line.what, named(line), line.outcome]);
    context.result(
      lines,
      () => rows.length > 0 ? table(["TIME", "KIND", "WHAT", "BY", "OUTCOME"], rows) : "Nothing yet.",
    );
  },
});

async function drain(context: Context, lock: Lock): Promise<void> {
  let [count, last]: [number, LogPackage?] = [0];
  try {
    for await (last of lock.drainLog(callOptions(context, lock))) {
      count += last.entries.length;
      if (!last.whole) {
        context.note(`warning: part of a package could not be read. It is stored as it came: ${last.raw}`);
      }
    }
  } catch (error) {
    if (last && error instanceof Error && error.name === "HomeError") {
      context.note(`The lock has erased this package, and it could not be stored. Keep it: ${JSON.stringify(last)}`);
    }
    throw error;
  } finally {
    context.note(`Took ${count} ${count === 1 ? "entry" : "entries"} from the lock.`);
  }
}

function storedLines(home: Home, serial: string, limit: number): Line[] {
  const history = home.history.list(serial, { limit }).map((entry) => ({ ...entry, whoName: home.names.of(entry) }));
  const fromLock = home.lockLog(serial).map((entry) => lineOf(home, serial, entry))
    .sort((a, b) => (a.at ?? "").localeCompare(b.at ?? ""));
  // Merged from the newest back, and not sorted, so that the history keeps its order under a clock that was wrong.
  const lines: Line[] = [];
  for (const entry of history) {
    while ((fromLock.at(-1)?.at ?? "") >= entry.at) lines.push(fromLock.pop()!);
    lines.push(entry);
  }
  return [...fromLock, ...lines.reverse()].slice(-limit);
}

function lineOf(home: Home, serial: string, entry: LogEntry): Line {
  const by = entry.pinAlias !== null ? `PIN ${entry.pinAlias}` : entry.userId !== null ? `user ${entry.userId}` : null;
  const who = entry.userId === null ? null : { kind: "user", id: entry.userId } as const;
  const whoName = entry.pinAlias ?? home.names.of({ serial, at: entry.at, who });
  return { ...entry, kind: "lock-log", what: eventName(entry.event), by, whoName, outcome: null };
}
