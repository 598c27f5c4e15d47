import { managePeople } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { COMMAND_LINE } from "../token/rights.ts";
import { findPerson } from "./find.ts";
import { LINK_FLAGS, linkOptions, showInvitation } from "./invitation.ts";

export default command({
  args: ["NAME"],
  details: "It replaces any link that is still open. Accepting it signs out the phone that the guest used before.",
  flags: LINK_FLAGS,
  async run({ args: [name = ""], flags }, context) {
    const home = await context.home();
    const people = managePeople(home, COMMAND_LINE);
    const { id, grant } = findPerson(people, name);
    showInvitation(people.renewLink(id, linkOptions(flags, context, home, grant)), context, home);
  },
});
