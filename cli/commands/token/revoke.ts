import { printable } from "../../../internal/text.ts";
import { GatewayError, revokeToken } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { COMMAND_LINE } from "./rights.ts";

export default command({
  args: ["NAME"],
  async run({ args: [name = ""] }, context) {
    if (!revokeToken(await context.home(), name, COMMAND_LINE)) {
      // The name is not repeated: it may be the token itself, given by mistake.
      throw new GatewayError("invalid", "No token has that name. `latchkey token list` shows the names.");
    }
    context.result({ name, revoked: true }, () => `Revoked "${printable(name)}".`);
  },
});
