import { printable } from "../../../internal/text.ts";
import { GatewayError, setPassword } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { COMMAND_LINE } from "../token/rights.ts";
import { PASSWORD_FLAGS, userPassword } from "./new_password.ts";

export default command({
  args: ["NAME"],
  flags: PASSWORD_FLAGS,
  async run({ args: [name = ""], flags }, context) {
    const home = await context.home();
    if (!await setPassword(home, name, await userPassword(context, flags["password-file"]), COMMAND_LINE)) {
      throw new GatewayError("invalid", "No user has that name. `latchkey user list` shows the names.");
    }
    context.result({ name, changed: true }, () => `Changed the password of "${printable(name)}".`);
  },
});
