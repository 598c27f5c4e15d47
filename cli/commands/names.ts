import type { Home } from "../../home/mod.ts";
import type { Who } from "../../lock/mod.ts";
import { choice, command, type Context, integer } from "../command.ts";
import { listingGroup, showDone, showList } from "../listing.ts";
import { LOCK_ARGUMENT } from "../lock_calls.ts";

const WHO_HELP = "KIND is user, pin or keypad, which is a fingerprint. `latchkey names` lists each with its NUMBER.";

const list = command({
  args: ["[LOCK]"],
  details: `It also lists the numbers that were lately used and have no name. ${LOCK_ARGUMENT}`,
  async run({ args: [query] }, context) {
    await show(context, query);
  },
});

const learn = command({
  args: ["[LOCK]"],
  details: "setup does this too, and a gateway or `watch` does it in the background. Users and fingerprints need the " +
    `scope DeviceActivity.Read. ${LOCK_ARGUMENT}`,
  async run({ args: [query] }, context) {
    await show(context, query, { learn: true });
  },
});

const set = command({
  args: ["KIND", "NUMBER", "NAME", "[LOCK]"],
  details: `${WHO_HELP} Your name wins over the cloud's, until the cloud shows that the number has changed hands.`,
  async run({ args: [kind = "", number = "", name = "", query] }, context) {
    const who = whoFrom(kind, number);
    const home = await context.home();
    setName(home, query, who, name);
    showDone(context, { ...who, name: name.trim() }, `The name of ${who.kind} ${who.id} is now "${name.trim()}".`);
  },
});

const remove = command({
  args: ["KIND", "NUMBER", "[LOCK]"],
  details: WHO_HELP,
  async run({ args: [kind = "", number = "", query] }, context) {
    const who = whoFrom(kind, number);
    const home = await context.home();
    const { serial } = home.find(query);
    setName(home, query, who, null);
    const name = home.names.of({ serial, who, at: new Date().toISOString() });
    const now = name === null ? "has no name now" : `has the cloud's name now, "${name}"`;
    showDone(context, { ...who, name }, `The ${who.kind} number ${who.id} ${now}.`);
  },
});

async function show(context: Context, query: string | undefined, { learn = false } = {}): Promise<void> {
  const home = await context.home();
  const { serial } = home.find(query);
  if (learn) { for (const problem of await home.names.learn(serial, context)) context.note(`warning: ${problem}`); }
  showList(context, home.names.list(serial), {
    KIND: ({ kind }) => kind,
    NUMBER: ({ id }) => id,
    NAME: ({ name }) => name,
    FROM: ({ source }) => source,
  });
}

function setName(home: Home, query: string | undefined, who: Who, name: string | null): void {
  const lock = home.find(query);
  home.names.set(lock.serial, who, name);
  const detail = `${who.kind} ${who.id} at ${lock.name}: ${name?.trim() ?? "no given name"}`;
  home.history.addChange({ what: "name", by: "command line", subject: null, detail });
}

function whoFrom(kind: string, number: string): Who {
  const chosen = choice("KIND", kind, ["user", "pin", "keypad", "fingerprint"]);
  return { kind: chosen === "fingerprint" ? "keypad" : chosen, id: integer("NUMBER", number, 0, 2 ** 32 - 1) };
}

export default listingGroup({
  list: ["List the users, PINs and fingerprints, with their names", list],
  set: ["Give or correct a name", set],
  remove: ["Take back a name that you gave", remove],
  learn: ["Learn names from the cloud now", learn],
});
