import { printable } from "../../../internal/text.ts";
import { managePeople } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { COMMAND_LINE } from "../token/rights.ts";
import { findPerson, NAME_ARGUMENT } from "./find.ts";

export default command({
  args: ["NAME"],
  details: NAME_ARGUMENT,
  async run({ args: [name = ""] }, context) {
    const people = managePeople(await context.home(), COMMAND_LINE);
    const { id } = findPerson(people, name);
    people.signOut(id);
    context.result({ id, signedOut: true }, () => `Signed out "${printable(id)}".`);
  },
});
