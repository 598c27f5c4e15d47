import { listTokens } from "../../../server/mod.ts";
import { command } from "../../command.ts";
import { holderData, holderTable } from "./rights.ts";

export default command({
  async run(_, context) {
    const home = await context.home();
    const tokens = listTokens(home);
    const rows = tokens.map(({ name, bridge, grant }) => ({ name: bridge ? `${name} (bridge)` : name, grant }));
    context.result(
      tokens.map(holderData),
      () => rows.length > 0 ? holderTable(rows, home) : "There are no tokens. `latchkey token add NAME` makes one.",
    );
  },
});
