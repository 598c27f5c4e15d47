import { command, UsageError } from "../../command.ts";
import { listingGroup, showDone, showList } from "../../listing.ts";
import { scopesFrom, SETUP_SCOPES, warnOfAccountScope } from "./scopes.ts";
import { cloudOf, dateFrom, DATES_HELP, showTime } from "./values.ts";

const YEAR_MS = 365 * 86_400_000;

const flags = {
  scope: { value: "SCOPES", multiple: true, help: "Its scopes, with commas" },
  until: { value: "DATE", help: "When it ends, within five years" },
} as const;

const list = command({
  async run(_, context) {
    showList(context, await (await cloudOf(context)).personalKeys.list(context), {
      ID: ({ id }) => id,
      NAME: ({ name }) => name,
      PREFIX: ({ prefix }) => prefix,
      UNTIL: ({ validTo }) => showTime(validTo),
      SCOPES: ({ scopes }) => scopes.join(","),
    });
  },
});

const add = command({
  args: ["NAME"],
  details: `By default it lasts a year and has what setup needs: ${SETUP_SCOPES.join(", ")}.\n\n${DATES_HELP}`,
  flags,
  async run({ args: [name = ""], flags }, context) {
    const scopes = scopesFrom(flags.scope) ?? SETUP_SCOPES;
    const validTo = flags.until === undefined ? new Date(Date.now() + YEAR_MS) : dateFrom("--until", flags.until);
    const { id, key } = await (await cloudOf(context)).personalKeys.create({ name, scopes, validTo }, context);
    showDone(context, { id, key, name, scopes, validTo }, key);
    if (!context.json) context.note(`It ends at ${showTime(validTo)}, and is not shown again.`);
    warnOfAccountScope(context, scopes);
  },
});

const update = command({
  args: ["ID"],
  details: `What is not given stays as it is. ${DATES_HELP}`,
  flags: { name: { value: "NAME", help: "A new name" }, ...flags },
  async run({ args: [id = ""], flags }, context) {
    const scopes = scopesFrom(flags.scope);
    const until = flags.until === undefined ? undefined : dateFrom("--until", flags.until);
    if (flags.name === undefined && !scopes && !until) throw new UsageError("Give --name, --scope or --until.");
    const changes = { name: flags.name, scopes, validTo: until };
    const key = await (await cloudOf(context)).personalKeys.patch(id, changes, context);
    showDone(context, key, `Updated the key "${key.name}".`);
    warnOfAccountScope(context, scopes ?? []);
  },
});

const remove = command({
  args: ["ID"],
  async run({ args: [id = ""] }, context) {
    await (await cloudOf(context)).personalKeys.delete(id, context);
    showDone(context, { id, removed: true }, "Removed the key.");
  },
});

export default listingGroup({
  list: ["List the keys", list],
  add: ["Make a key, and show it once", add],
  update: ["Change a key's name, scopes or end", update],
  remove: ["End a key at once", remove],
});
