import { command, type Context, UsageError } from "../../command.ts";
import { listingGroup, showDone, showList } from "../../listing.ts";
import { readSecret } from "../../secret_input.ts";
import { table } from "../../table.ts";
import { findCloudLock } from "../../via_cloud.ts";
import { DATES_HELP, SCHEDULE_FLAGS, scheduleFrom, showSchedule } from "./values.ts";

const RULES = "A PIN has 5 to 8 digits, at least 3 of them different, that do not only rise or only fall.";
const PIN_FILE = { value: "FILE", help: "Holds the digits; - is standard input" } as const;

const list = command({
  args: ["[LOCK]"],
  async run({ args: [query] }, context) {
    const { cloud, lock } = await findCloudLock(context, query);
    const { pins } = await cloud.pins.list(lock.id, context);
    showList(context, pins, { ID: ({ id }) => id, ALIAS: ({ alias }) => alias });
  },
});

const show = command({
  args: ["ID", "[LOCK]"],
  async run({ args: [text = "", query] }, context) {
    const id = idFrom(text);
    const { cloud, lock } = await findCloudLock(context, query);
    const pin = await cloud.pins.get(lock.id, id, context);
    context.result(pin, () => table([], [["Alias", pin.alias], ["PIN", pin.pin], ["Works", showSchedule(pin)]]));
  },
});

const add = command({
  args: ["ALIAS", "[LOCK]"],
  details: `${RULES} They are asked for, unless --pin-file gives them.\n\n${DATES_HELP}`,
  flags: { "pin-file": PIN_FILE, ...SCHEDULE_FLAGS },
  async run({ args: [alias = "", query], flags }, context) {
    const schedule = scheduleFrom(flags);
    const pin = await digitsFrom(context, flags["pin-file"]);
    const { cloud, lock } = await findCloudLock(context, query);
    const id = await cloud.pins.create(lock.id, { alias, pin, ...schedule }, context);
    showDone(context, { id, alias }, `Added PIN ${id}, "${alias}", to ${lock.name}.`);
  },
});

const update = command({
  args: ["ID", "[LOCK]"],
  details: `What is not given stays as it is, and \`none\` lifts a limit. ${RULES}\n\n${DATES_HELP}`,
  flags: {
    alias: { value: "ALIAS", help: "A new alias" },
    "new-pin": { help: "Ask for new digits" },
    "pin-file": PIN_FILE,
    ...SCHEDULE_FLAGS,
  },
  async run({ args: [text = "", query], flags }, context) {
    const id = idFrom(text);
    const { alias, "pin-file": file } = flags;
    const changes = {
      ...scheduleFrom(flags),
      ...(alias !== undefined && { alias }),
      ...((flags["new-pin"] || file !== undefined) && { pin: await digitsFrom(context, file) }),
    };
    if (Object.keys(changes).length === 0) throw new UsageError("Say what to change. --help lists the flags.");
    const { cloud, lock } = await findCloudLock(context, query);
    const pin = await cloud.pins.patch(lock.id, id, changes, context);
    showDone(context, { id, alias: pin.alias }, `Updated PIN ${id}, "${pin.alias}". It works ${showSchedule(pin)}.`);
  },
});

const remove = command({
  args: ["ID", "[LOCK]"],
  async run({ args: [text = "", query] }, context) {
    const id = idFrom(text);
    const { cloud, lock } = await findCloudLock(context, query);
    await cloud.pins.delete(lock.id, id, context);
    showDone(context, { id, removed: true }, `Removed PIN ${id} from ${lock.name}.`);
  },
});

function idFrom(text: string): number {
  if (/^\d{1,10}$/.test(text)) return Number(text);
  throw new UsageError("ID is the number that `latchkey cloud pins` lists beside the alias.");
}

async function digitsFrom(context: Context, file: string | undefined): Promise<string> {
  if (file !== undefined) return await readSecret(context, "--pin-file", file);
  if (!context.interactive) throw new UsageError("Give the digits with --pin-file FILE, or - for standard input.");
  const pin = await context.ask("PIN: ", { secret: true });
  if (pin === await context.ask("Repeat it: ", { secret: true })) return pin.trim();
  throw new UsageError("The two PINs differ, so nothing was changed.");
}

export default listingGroup({
  list: ["List the PINs, without their digits", list],
  show: ["Show one PIN, with its digits", show],
  add: ["Add a PIN", add],
  update: ["Change a PIN's digits, alias or schedule", update],
  remove: ["Remove a PIN", remove],
});
