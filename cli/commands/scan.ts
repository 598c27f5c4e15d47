import { command } from "../command.ts";
import { milliseconds } from "../lock_calls.ts";
import { survey } from "../survey.ts";
import { table } from "../table.ts";

export default command({
  details: `It only listens, and works before setup. A lock that this machine has a link to does not show. SimpleBLE on
Linux cannot see serials; LATCHKEY_RADIO=bluez can.`,
  flags: { seconds: { help: "How long to listen (default 5)", value: "SECONDS" } },
  async run({ flags }, context) {
    const ms = milliseconds("--seconds", flags.seconds, 5);
    const names = new Map((await context.home()).locks().map(({ serial, name }) => [serial, name]));
    const found = (await survey(context, ms)).map((lock) => ({
      ...lock,
      enrolledAs: names.get(lock.serial ?? "") ?? null,
    }));
    const rows = found.map(({ name, serial, rssi, address, enrolledAs }) => [name, serial, rssi, address, enrolledAs]);
    context.result(
      found,
      () =>
        rows.length > 0
          ? table(["NAME", "SERIAL", "DBM", "ADDRESS", "ENROLLED AS"], rows)
          : "No lock was heard. One that `serve` or `watch` is connected to does not show. Otherwise move closer.",
    );
  },
});
