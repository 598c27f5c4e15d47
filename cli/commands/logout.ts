import { command } from "../command.ts";

export default command({
  details: "Certificates stay, and open the door until they end. `latchkey forget` removes those too.",
  async run(_, context) {
    const { tokens } = await context.home();
    // In turn, or a refresh that is under way would put the tokens back.
    const removed = await tokens.exclusive(async () => {
      const stored = await tokens.load();
      await tokens.clear();
      return stored !== null;
    }, context.signal);
    context.result({ removed }, () => removed ? "Signed out." : "Nobody was signed in.");
  },
});
