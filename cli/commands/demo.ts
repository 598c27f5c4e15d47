import { command } from "../command.ts";
import { openDemoHome } from "../demo_home.ts";
import { callOptions, statusText } from "../lock_calls.ts";
import { runMove } from "../move_command.ts";
import { locksTable } from "./locks.ts";

export default command({
  details: `The lock, the radio and the cloud are simulated, and the home is a temporary folder. Everything else is the
code that a real lock uses. Add --verbose to see the handshake. With --json it prints the last status alone.`,
  async run(_, context) {
    const story = context.json ? { ...context, result: () => {} } : context;
    const say = (text: string): void => story.result(null, () => text);

    say("A simulated lock, radio and cloud. Nothing here touches a real door.\n\n$ latchkey setup");
    await using demo = await openDemoHome(context, [{ moveMs: 1000, door: 3 }]);
    say(locksTable(demo.home.locks()));
    const lock = await demo.home.lock();
    for (const move of ["unlock", "lock"] as const) {
      say(`\n$ latchkey ${move}`);
      await runMove(story, lock, move);
    }
    say("\n$ latchkey status");
    const status = await lock.refresh(callOptions(context, lock));
    context.result(status, () => statusText(status));
  },
});
