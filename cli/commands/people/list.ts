import { isoOrNull } from "../../../internal/time_zone.ts";
import { managePeople, type Person } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { holderData, holderTable, localTime } from "../token/rights.ts";

export default command({
  async run(_, context) {
    const home = await context.home();
    const people = managePeople(home).list();
    context.result(
      people.map(personData),
      () =>
        people.length > 0
          ? holderTable(people.map((person) => ({ ...person, name: person.id })), home, ["LAST USE", lastUse])
          : "There is nobody yet. `latchkey invite NAME` invites someone.",
    );
  },
});

export function personData(person: Person): object {
  const { lastUsedAt, linkExpiresAt } = person;
  return { ...holderData(person), lastUsedAt: isoOrNull(lastUsedAt), linkExpiresAt: isoOrNull(linkExpiresAt) };
}

function lastUse({ kind, signedIn, lastUsedAt, linkExpiresAt }: Person): string {
  const last = lastUsedAt === null ? "never" : localTime(lastUsedAt);
  if (kind !== "guest" || signedIn) return last;
  return `${last} (${linkExpiresAt === null ? "needs a new link" : "invited"})`;
}
