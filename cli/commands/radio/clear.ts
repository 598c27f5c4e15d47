import { command } from "../../command.ts";
import { LOCK_ARGUMENT } from "../../lock_calls.ts";
import { showRadios } from "./show.ts";

export default command({
  args: ["[LOCK]"],
  details: `A proxy's key is erased once no lock names the proxy. ${LOCK_ARGUMENT}`,
  async run({ args: [query] }, context) {
    const home = await context.home();
    const lock = home.find(query);
    home.radios.clear(lock.serial);
    showRadios(context, home, [lock]);
  },
});
