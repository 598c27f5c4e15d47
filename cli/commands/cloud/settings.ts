import type { CloudLockSettings, LockChanges } from "../../../cloud/mod.ts";
import { choice, command, type Context, type Flag, integer, UsageError } from "../../command.ts";
import { listingGroup, showDone } from "../../listing.ts";
import { agrees } from "../../prompts.ts";
import { table } from "../../table.ts";
import { findCloudLock } from "../../via_cloud.ts";

const SWITCH = "ON|OFF";
const SECONDS = "SECONDS";

/** Each flag, with the cloud's name for its setting. */
const SETTINGS: Readonly<Record<string, Flag & { readonly setting: keyof CloudLockSettings }>> = {
  "auto-lock": { setting: "autoLockEnabled", value: SWITCH, help: "Lock by itself after an unlock" },
  "auto-lock-delay": { setting: "autoLockDelay", value: SECONDS, help: "How long auto-lock waits" },
  "auto-lock-partly-open": { setting: "autoLockImplicitEnabled", value: SWITCH, help: "Also lock from partly open" },
  "auto-lock-partly-open-delay": { setting: "autoLockImplicitDelay", value: SECONDS, help: "How long that waits" },
  "auto-lock-on-close": { setting: "autoLockAfterDoorClosedEnabled", value: SWITCH, help: "Lock when the door shuts" },
  "postponed-lock": { setting: "postponedLockEnabled", value: SWITCH, help: "Lock a while after the button is held" },
  "postponed-lock-delay": { setting: "postponedLockDelay", value: SECONDS, help: "How long that waits" },
  "pull-spring": { setting: "pullSpringEnabled", value: SWITCH, help: "Allow pulls. Off erases their calibration" },
  "pull-duration": { setting: "pullSpringDuration", value: SECONDS, help: "How long the latch is held" },
  "auto-pull": { setting: "autoPullSpringEnabled", value: SWITCH, help: "Pull after each unlock but Latchkey's" },
  "button-lock": { setting: "buttonLockEnabled", value: SWITCH, help: "The button locks" },
  "button-unlock": { setting: "buttonUnlockEnabled", value: SWITCH, help: "The button unlocks" },
  "open-door-alert": { setting: "openDoorAlertEnabled", value: SWITCH, help: "Warn of a door that is left open" },
  "open-door-alert-delay": { setting: "openDoorAlertThreshold", value: SECONDS, help: "After how long: 60 to 3600" },
};

const CARRIED = "The lock takes them from its Bridge, or else when the Tedee app next connects to it.";

const show = command({
  args: ["[LOCK]"],
  details: "These are the settings that the cloud has stored. `latchkey settings` reads those that the lock obeys.",
  async run({ args: [query] }, context) {
    const { cloud, lock } = await findCloudLock(context, query);
    const { id, name, deviceSettings, settingsPending } = await cloud.locks.get(lock.id, context);
    const rows = Object.entries(SETTINGS).map(([flag, { setting }]) => [flag, showValue(deviceSettings?.[setting])]);
    context.result({ id, name, deviceSettings, settingsPending }, () => table([], [["name", name], ...rows]));
    if (settingsPending && !context.json) context.note(`These are stored, and not yet applied. ${CARRIED}`);
  },
});

const update = command({
  args: ["[LOCK]"],
  details:
    `What is not given stays as it is. New settings are stored in the cloud, and not applied at once. ${CARRIED}`,
  flags: {
    name: { value: "NAME", help: "A new name" },
    ...SETTINGS,
    "erase-calibration": { help: "With --pull-spring off, do not ask" },
  },
  async run({ args: [query], flags }, context) {
    const { name } = flags;
    const deviceSettings = settingsFrom(flags);
    if (name === undefined && !deviceSettings) throw new UsageError("Say what to change. --help lists the flags.");
    const { cloud, lock } = await findCloudLock(context, query);
    const eraseSpringCalibration = deviceSettings?.pullSpringEnabled === false;
    if (eraseSpringCalibration && !flags["erase-calibration"]) await confirmErasing(context);
    const stored = await cloud.locks.update(lock.id, { name, deviceSettings, eraseSpringCalibration }, context);
    const sentences = [
      name !== undefined && `The lock is now called "${name}". Run \`latchkey setup\` to use that name here too.`,
      deviceSettings && `The settings are stored, and not yet applied. ${CARRIED}`,
    ];
    const data = { id: lock.id, name: name ?? lock.name, deviceSettings, ...stored, settingsPending: !!deviceSettings };
    showDone(context, data, sentences.filter(Boolean).join(" "));
  },
});

function settingsFrom(flags: Readonly<Record<string, unknown>>): LockChanges["deviceSettings"] {
  const entries = Object.entries(SETTINGS).flatMap(([flag, { setting, value }]): [string, boolean | number][] => {
    const text = flags[flag];
    if (typeof text !== "string") return [];
    if (value === SWITCH) {
      return [[setting, ["on", "yes"].includes(choice(`--${flag}`, text, ["on", "off", "yes", "no"]))]];
    }
    const [min, max] = setting === "openDoorAlertThreshold" ? [60, 3600] : [1, 65_535];
    return [[setting, integer(`--${flag}`, text, min, max)]];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

async function confirmErasing(context: Context): Promise<void> {
  const warning = "Turning the pull spring off erases its calibration, which must then be done again at the door.";
  if (!context.interactive) throw new UsageError(`${warning} To agree, add --erase-calibration.`);
  context.note(warning);
  if (!await agrees(context, "Erase it?")) throw new UsageError("Nothing was changed.");
}

function showValue(value: boolean | number | null | undefined): string | null {
  if (typeof value === "boolean") return value ? "on" : "off";
  return typeof value === "number" ? `${value} s` : null;
}

export default listingGroup({
  show: ["Show the name and the settings", show],
  update: ["Change the name or the settings", update],
});
