import { printable } from "../../../internal/text.ts";
import { addUser } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { COMMAND_LINE, grantFrom, RIGHTS_FLAGS, rightsData, rightsSentence, standingGrants } from "../token/rights.ts";
import { PASSWORD_FLAGS, userPassword } from "./new_password.ts";

export default command({
  args: ["NAME"],
  details: "A user signs in on the gateway's page, or with HTTP Basic. A password has 8 to 256 characters.",
  flags: { ...RIGHTS_FLAGS, ...PASSWORD_FLAGS },
  async run({ args: [name = ""], flags }, context) {
    const home = await context.home();
    const asked = grantFrom(flags, home);
    await addUser(home, name, await userPassword(context, flags["password-file"]), asked, COMMAND_LINE);
    const grant = standingGrants(home)("user", name);
    context.result({ name, ...rightsData(grant) }, () => printable(`"${name}" ${rightsSentence(grant, home)}.`));
  },
});
