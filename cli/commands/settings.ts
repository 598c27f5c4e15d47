import { command } from "../command.ts";
import { callOptions, LOCK_ARGUMENT, milliseconds, TIMEOUT_FLAG } from "../lock_calls.ts";
import { table } from "../table.ts";

export default command({
  args: ["[LOCK]"],
  details: `The Tedee app and \`latchkey cloud settings update\` can change them.\n${LOCK_ARGUMENT}`,
  flags: TIMEOUT_FLAG,
  async run({ args: [query], flags }, context) {
    const timeoutMs = milliseconds("--timeout", flags.timeout);
    const lock = await (await context.home()).lock(query);
    const options = callOptions(context, lock, timeoutMs);
    const [settings, firmware] = [await lock.settings(options), await lock.firmware(options)];
    const setting = (on: boolean, detail?: string): string => !on ? "off" : detail ? `on, ${detail}` : "on";
    context.result({ ...settings, firmware }, () =>
      table([], [
        ["Firmware", firmware],
        ["Auto-lock", setting(settings.autoLock, `after ${settings.autoLockDelay} s`)],
        ["Auto-lock from partly open", setting(settings.implicitAutoLock, `after ${settings.implicitAutoLockDelay} s`)],
        ["Postponed lock", setting(settings.postponedLock, `after ${settings.postponedLockDelay} s`)],
        ["Pull spring", setting(settings.pullSpring, `held for ${settings.pullDuration} s`)],
        ["Auto-pull", setting(settings.autoPull, "but never for Latchkey's unlock")],
        ["Button locks", setting(settings.buttonLock)],
        ["Button unlocks", setting(settings.buttonUnlock)],
        ["Revision", settings.revision],
      ]));
  },
});
