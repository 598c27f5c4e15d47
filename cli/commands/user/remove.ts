import { printable } from "../../../internal/text.ts";
import { GatewayError, removeUser } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { COMMAND_LINE } from "../token/rights.ts";

export default command({
  args: ["NAME"],
  async run({ args: [name = ""] }, context) {
    if (!removeUser(await context.home(), name, COMMAND_LINE)) {
      throw new GatewayError("invalid", "No user has that name. `latchkey user list` shows the names.");
    }
    context.result({ name, removed: true }, () => `Removed "${printable(name)}".`);
  },
});
