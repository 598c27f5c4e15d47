import { command } from "../command.ts";
import { milliseconds } from "../lock_calls.ts";
import { surveyAll } from "../radios.ts";
import { table } from "../table.ts";

export default command({
  details: `It only listens, and works before setup. A lock that this machine has a link to does not show. Each
adapter that hears a lock is named, with the strength that it hears.`,
  flags: { seconds: { help: "How long to listen (default 5)", value: "SECONDS" } },
  async run({ flags }, context) {
    const ms = milliseconds("--seconds", flags.seconds, 5);
    const home = await context.home();
    const names = new Map(home.locks().map(({ serial, name }) => [serial, name]));
    const found = (await surveyAll(context, home, ms)).map((lock) => ({
      ...lock,
      enrolledAs: names.get(lock.serial ?? "") ?? null,
    }));
    const rows = found.map(({ name, serial, rssi, address, enrolledAs, adapters }) => {
      const heardBy = adapters.map(({ name, rssi }) => `${name} (${rssi ?? "-"})`).join(", ");
      return [name, serial, rssi, address, enrolledAs, heardBy || null];
    });
    context.result(
      found,
      () =>
        rows.length > 0
          ? table(["NAME", "SERIAL", "DBM", "ADDRESS", "ENROLLED AS", "HEARD BY"], rows)
          : "No lock was heard. One that `serve` or `watch` is connected to does not show. Otherwise move closer.",
    );
  },
});
