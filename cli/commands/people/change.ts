import { printable } from "../../../internal/text.ts";
import { type GrantChanges, managePeople } from "../../../server/mod.ts";
import { choice, command, UsageError } from "../../command.ts";
import { COMMAND_LINE, RIGHTS_FLAGS, rightsFrom, rightsSentence } from "../token/rights.ts";
import { findPerson, NAME_ARGUMENT } from "./find.ts";
import { personData } from "./list.ts";

/** Each flag that sets a limit, with the limit's name in a grant. */
const LIMITS = { lock: "locks", starts: "startsAt", expires: "expiresAt", hours: "hours", uses: "uses" } as const;
const LIMIT_FLAGS = Object.keys(LIMITS) as (keyof typeof LIMITS)[];

export default command({
  args: ["NAME"],
  details: `What is left out stays as it is. --uses counts from now. ${NAME_ARGUMENT}`,
  flags: {
    ...Object.fromEntries(
      Object.entries(RIGHTS_FLAGS).map(([name, flag]) => [name, { ...flag, help: flag.help.split(". Default")[0] }]),
    ) as typeof RIGHTS_FLAGS,
    lift: { value: "LIMITS", multiple: true, help: `Remove any of these limits: ${LIMIT_FLAGS.join(",")}` },
  },
  async run({ args: [name = ""], flags }, context) {
    const home = await context.home();
    const people = managePeople(home, COMMAND_LINE);
    const { id, grant } = findPerson(people, name);
    let changes: GrantChanges = rightsFrom(flags, home, grant.timeZone);
    for (const word of flags.lift.flatMap((list) => list.split(","))) {
      const flag = choice("--lift", word, LIMIT_FLAGS);
      if ((changes[LIMITS[flag]] ?? null) !== null) throw new UsageError(`Give --${flag} or lift it, but not both.`);
      changes = { ...changes, [LIMITS[flag]]: null };
    }
    if (Object.values({ ...changes, timeZone: flags["time-zone"] }).every((value) => value === undefined)) {
      throw new UsageError("Say what to change, as with --hours, --expires or --lift.");
    }
    const person = people.change(id, changes);
    context.result(personData(person), () => printable(`"${person.name}" ${rightsSentence(person.grant, home)}.`));
  },
});
