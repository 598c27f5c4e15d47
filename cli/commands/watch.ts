import { printable } from "../../internal/text.ts";
import type { LockEvent, Trigger, Who } from "../../lock/mod.ts";
import { command } from "../command.ts";
import { batteryText, LOCK_ARGUMENT, stateText } from "../lock_calls.ts";
import { releasingOnSuspend } from "../signals.ts";

const TRIGGERS: Readonly<Record<Trigger, string>> = {
  "hand": "by hand",
  "button": "by the button",
  "remote": "remotely",
  "auto-lock": "by auto-lock",
  "automatic": "automatically",
  "auto-unlock": "by auto-unlock",
  "pin": "by PIN",
  "door-sensor": "by the door sensor",
  "keypad": "by keypad or fingerprint",
  "other": "by another cause",
};

const WHO: Readonly<Record<Who["kind"], string>> = { user: "user", pin: "PIN", keypad: "entry" };

export default command({
  args: ["[LOCK]"],
  details:
    `It holds the link and reconnects until Ctrl-C, and lets go of it while suspended with Ctrl-Z. Other commands work
meanwhile. With --json, each line is an event. ${LOCK_ARGUMENT}`,
  async run({ args: [query] }, context) {
    // A suspended owner of the link would keep the gateway and every other command from the door.
    await releasingOnSuspend(context.signal, async (signal) => {
      await using home = await context.home();
      const lock = await home.lock(query);
      context.progress(`${lock.status.name}: finding…`);
      for await (const event of lock.events({ signal })) {
        home.names.notice(event);
        const whoName = home.names.of(event);
        const data = "who" in event ? { ...event, whoName } : event;
        context.result(data, () => `${event.at}  ${printable(describe(event, whoName))}`);
      }
    });
  },
});

function describe(event: LockEvent, whoName: string | null): string {
  switch (event.type) {
    case "connection":
      return event.connected ? "connected" : `not connected${event.problem ? `: ${event.problem.message}` : ""}`;
    case "state": {
      const { trigger, who } = event;
      const actor = who && `(${whoName ? `${whoName}, ` : ""}${WHO[who.kind]} ${who.id})`;
      return [stateText(event), trigger && TRIGGERS[trigger], actor].filter(Boolean).join(" ");
    }
    case "door":
      return `door ${event.door ?? "unknown"}`;
    case "battery":
      return batteryText(event);
    case "charging":
      return event.phase === "full" ? "fully charged" : `charging ${event.phase}`;
    case "accessory-battery":
      return `accessory ${event.accessoryId}: ${batteryText({ level: event.level, charging: false })}`;
    case "log-waiting":
      return "the lock has unread log entries";
    case "move":
      return `${event.move}${event.by ? ` from ${event.by}` : ""}: ${event.message ?? event.outcome}`;
  }
}
