import { managePeople } from "../../server/mod.ts";
import { command } from "../command.ts";
import { LINK_FLAGS, linkOptions, showInvitation } from "./people/invitation.ts";
import { COMMAND_LINE, grantFrom, RIGHTS_FLAGS } from "./token/rights.ts";

export default command({
  args: ["NAME"],
  details: "The link works once. The guest opens it, confirms, and then has a page with their doors. " +
    "`latchkey people` lists, changes and revokes guests.",
  flags: {
    ...RIGHTS_FLAGS,
    allow: { ...RIGHTS_FLAGS.allow, help: "Any of status,lock,unlock,open,read,admin. Default: the first three" },
    ...LINK_FLAGS,
  },
  async run({ args: [name = ""], flags }, context) {
    const home = await context.home();
    const grant = grantFrom(flags, home, ["status", "lock", "unlock"]);
    const options = linkOptions(flags, context, home, grant);
    showInvitation(managePeople(home, COMMAND_LINE).invite(name, grant, options), context, home);
  },
});
