import { command } from "../command.ts";
import { tokenStore } from "../login_tokens.ts";

export default command({
  details: "Certificates stay, and open the door until they end. `latchkey forget` removes those too.",
  flags: { other: { help: "Remove the sign-in with another provider, and keep Tedee's" } },
  async run({ flags }, context) {
    const home = await context.home();
    const tokens = tokenStore(home, flags.other);
    // In turn, or a refresh that is under way would put the tokens back.
    const removed = await tokens.exclusive(async () => {
      const stored = await tokens.load();
      await tokens.clear();
      return stored !== null;
    }, context.signal);
    context.result({ removed }, () => removed ? "Signed out." : "Nobody was signed in.");
    if (!flags.other && await tokenStore(home, true).load()) {
      context.note("A sign-in with another provider is still stored. `latchkey logout --other` removes it.");
    }
  },
});
