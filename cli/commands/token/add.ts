import { printable } from "../../../internal/text.ts";
import { addToken } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { COMMAND_LINE, grantFrom, RIGHTS_FLAGS, rightsData, rightsSentence, standingGrants } from "./rights.ts";

export default command({
  args: ["NAME"],
  details:
    "Send the token as `Authorization: Bearer TOKEN`, or paste it into the gateway's page, which needs `read` or `status`.",
  flags: {
    ...RIGHTS_FLAGS,
    bridge: { help: "For clients of the Tedee Bridge, under /v1.0 only. Such a token is stored in the clear" },
  },
  async run({ args: [name = ""], flags }, context) {
    const home = await context.home();
    const { bridge } = flags;
    const token = addToken(home, name, grantFrom(flags, home), { bridge, ...COMMAND_LINE });
    const grant = standingGrants(home)(bridge ? "bridge" : "token", name);
    context.result({ token, name, bridge, ...rightsData(grant) }, () => token);
    if (!context.json) context.note(printable(`"${name}" ${rightsSentence(grant, home)}. It is not shown again.`));
  },
});
