import { GO_AFTER_NEW_BATTERIES, isGo } from "../../internal/lock_model.ts";
import { printable } from "../../internal/text.ts";
import { Scope } from "../../internal/wait.ts";
import type { CalibrationStep } from "../../lock/mod.ts";
import { command, UsageError } from "../command.ts";
import { callOptions, LOCK_ARGUMENT } from "../lock_calls.ts";

const CANCEL_TIMEOUT_MS = 5000;
const LOCK_PATIENCE_MS = 180_000;

/** Each step comes after its instruction has been confirmed. */
type Guide = readonly (readonly [instruction: string, step: CalibrationStep])[];

const BOLT: Guide = [
  [
    "Open the door and leave it open. This replaces the lock's end positions, and must be done in 3 minutes. " +
    "The motor will turn at the end. If you stop half-way, the lock may be left uncalibrated.",
    "start",
  ],
  ["Turn the knob by hand until the bolt is fully out (locked).", "save-locked"],
  [
    "Turn the knob back until the bolt is fully in (unlocked), without pulling the latch. Then let go of it: after " +
    "Enter, the motor turns it a little each way.",
    "save-unlocked",
  ],
];

const SPRING: Guide = [
  ["Unlock the door, open it and leave it open.", "spring-start"],
  ["Let go of the knob. The motor will now turn, and pull the latch once.", "spring-run"],
];

export default command({
  args: ["[LOCK]"],
  details: `It guides you step by step, so it needs a terminal and you at the door. Ctrl-C cancels.\n${LOCK_ARGUMENT}`,
  flags: { spring: { help: "Calibrate the pull spring, in place of the bolt" } },
  async run({ args: [query], flags: { spring } }, context) {
    if (!context.interactive) throw new UsageError("Calibration needs you at the door, so run it on a terminal.");
    const lock = await (await context.home()).lock(query, { link: "held" });
    const options = callOptions(context, lock);
    const { serial, name } = await lock.refresh(options);
    if (!spring && isGo(serial)) context.note(`${GO_AFTER_NEW_BATTERIES} Ctrl-C stops here.`);
    using time = new Scope();
    let begun = false;
    try {
      for (const [instruction, step] of spring ? SPRING : BOLT) {
        context.note(instruction);
        await context.ask("Press Enter to go on. ", time);
        if (!begun) {
          time.timeout(LOCK_PATIENCE_MS, () => new Error("Calibration took over three minutes. Start again."));
        }
        begun = true;
        await lock.calibrate(step, options);
      }
    } catch (error) {
      // A lock left in calibration refuses every move. If it has left by itself, this is refused, which is fine.
      if (begun) {
        await lock.calibrate(spring ? "spring-cancel" : "cancel", { timeoutMs: CANCEL_TIMEOUT_MS }).catch(() => {});
      }
      throw error;
    }
    const part = spring ? "spring" : "bolt";
    context.result({ serial, name, calibrated: part }, () => `${printable(name)}: the ${part} is calibrated.`);
  },
});
