import { listUsers } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { holderData, holderTable } from "../token/rights.ts";

export default command({
  async run(_, context) {
    const home = await context.home();
    const users = listUsers(home);
    context.result(
      users.map(holderData),
      () => users.length > 0 ? holderTable(users, home) : "There are no users. `latchkey user add NAME` adds one.",
    );
  },
});
