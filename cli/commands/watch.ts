import { printable } from "../../internal/text.ts";
import type { LockEvent, Trigger, Who } from "../../lock/mod.ts";
import { command } from "../command.ts";
import { batteryText, LOCK_ARGUMENT, stateText } from "../lock_calls.ts";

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
    `It holds the link and reconnects until Ctrl-C. Other commands work meanwhile. With --json, each line is an event.
${LOCK_ARGUMENT}`,
  async run({ args: [query] }, context) {
    const lock = await (await context.home()).lock(query);
    context.progress(`${lock.status.name}: finding…`);
    for await (const event of lock.events({ signal: context.signal })) {
      context.result(event, () => `${event.at}  ${printable(describe(event))}`);
    }
  },
});

function describe(event: LockEvent): string {
  switch (event.type) {
    case "connection":
      return event.connected ? "connected" : `not connected${event.problem ? `: ${event.problem.message}` : ""}`;
    case "state": {
      const { trigger, who } = event;
      return [stateText(event), trigger && TRIGGERS[trigger], who && `(${WHO[who.kind]} ${who.id})`].filter(Boolean)
        .join(" ");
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
