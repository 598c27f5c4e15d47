import { listTokens } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { holderData, holderTable, standingGrants } from "./rights.ts";

export default command({
  async run(_, context) {
    const home = await context.home();
    const grantOf = standingGrants(home);
    const tokens = listTokens(home).map((token) => ({
      ...token,
      grant: grantOf(token.bridge ? "bridge" : "token", token.name),
    }));
    const rows = tokens.map(({ name, bridge, grant }) => ({ name: bridge ? `${name} (bridge)` : name, grant }));
    context.result(
      tokens.map(holderData),
      () => rows.length > 0 ? holderTable(rows, home) : "There are no tokens. `latchkey token add NAME` makes one.",
    );
  },
});
