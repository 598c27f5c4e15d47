import { listUsers } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { holderData, holderTable, standingGrants } from "../token/rights.ts";

export default command({
  async run(_, context) {
    const home = await context.home();
    const grantOf = standingGrants(home);
    const users = listUsers(home).map((user) => ({ ...user, grant: grantOf("user", user.name) }));
    context.result(
      users.map(holderData),
      () => users.length > 0 ? holderTable(users, home) : "There are no users. `latchkey user add NAME` adds one.",
    );
  },
});
