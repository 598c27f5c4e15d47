import { printable } from "../internal/text.ts";
import { abortable, Scope } from "../internal/wait.ts";
import type { Lock, LockStatus, Move } from "../lock/mod.ts";
import { type Command, command, type Context } from "./command.ts";
import { callOptions, LOCK_ARGUMENT, milliseconds, stateText, TIMEOUT_FLAG, VIA_FLAG, viaCloud } from "./lock_calls.ts";

/** How long `--json` waits for the battery and the door, which a move does not read. */
const EXTRAS_MS = 500;

const FORCE_FLAG = {
  force: { help: "Emergencies only: turn until the motor meets resistance, wherever the bolt is thought to be" },
} as const;

export function moveCommand(move: Move, details: string): Command {
  return command({
    args: ["[LOCK]"],
    details: `${details}\n${LOCK_ARGUMENT}`,
    flags: { ...(move === "pull" ? {} : FORCE_FLAG) as typeof FORCE_FLAG, ...TIMEOUT_FLAG, ...VIA_FLAG },
    async run({ args: [query], flags }, context) {
      const options = { force: flags.force === true, timeoutMs: milliseconds("--timeout", flags.timeout) };
      if (viaCloud(flags.via)) {
        const { moveViaCloud } = await import("./via_cloud.ts");
        return printMove(context, move, await moveViaCloud(context, query, move, options));
      }
      // With no --timeout, the library's default applies, under which `lock` outwaits a held latch.
      const timeoutMs = flags.timeout === undefined ? undefined : options.timeoutMs;
      await runMove(context, await (await context.home()).lock(query), move, { ...options, timeoutMs });
    },
  });
}

export async function runMove(
  context: Context,
  lock: Lock,
  move: Move,
  { force, timeoutMs }: { force?: boolean; timeoutMs?: number } = {},
): Promise<void> {
  const status = await lock[move]({ ...callOptions(context, lock, timeoutMs), force, by: "command line" });
  printMove(context, move, context.json ? await withExtras(lock, status) : status);
}

/** The state stays the one in which the move ended. */
async function withExtras(lock: Lock, status: LockStatus): Promise<LockStatus> {
  if (status.battery.level !== null) return status;
  using patience = new Scope().timeout(EXTRAS_MS, () => null);
  const { battery, door } = await abortable(lock.refresh(patience), patience.signal).catch(() => lock.status);
  return { ...status, battery, door: door ?? status.door };
}

function printMove(context: Context, move: Move, status: LockStatus): void {
  const now = status.state === "pulled" ? "and still held" : `now ${stateText(status)}`;
  const text = move === "open" || move === "pull" ? `latch pulled, ${now}` : stateText(status);
  context.result(status, () => `${printable(status.name)}: ${text}`);
}
