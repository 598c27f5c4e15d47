import { printable } from "../../../internal/text.ts";
import { GatewayError, setPassword } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { PASSWORD_FLAGS, userPassword } from "./new_password.ts";

export default command({
  args: ["NAME"],
  flags: PASSWORD_FLAGS,
  async run({ args: [name = ""], flags }, context) {
    if (!await setPassword(await context.home(), name, await userPassword(context, flags["password-file"]))) {
      throw new GatewayError("invalid", "No user has that name. `latchkey user list` shows the names.");
    }
    context.result({ name, changed: true }, () => `Changed the password of "${printable(name)}".`);
  },
});
