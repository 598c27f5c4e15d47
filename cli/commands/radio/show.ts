import type { EnrolledLock, Home } from "../../../home/mod.ts";
import { command, type Context } from "../../command.ts";
import { table } from "../../table.ts";

export function showRadios(context: Context, home: Home, locks: readonly EnrolledLock[]): void {
  const entries = locks.map(({ name, serial }) => {
    const { name: radio, stored, encrypted } = home.radios.get(serial);
    return { name, serial, radio, stored, encrypted };
  });
  const rows = entries.map(({ name, serial, radio, stored, encrypted }) => [
    name,
    serial,
    `${radio ?? "this machine's"}${stored ? "" : " (the default)"}`,
    encrypted,
  ]);
  context.result(
    entries,
    () =>
      rows.length > 0
        ? table(["NAME", "SERIAL", "RADIO", "ENCRYPTED"], rows)
        : "No lock is enrolled. Run `latchkey setup`.",
  );
}

export default command({
  args: ["[LOCK]"],
  details: "It reads only what is stored, and never shows a key. LATCHKEY_RADIO sets the default.",
  async run({ args: [query] }, context) {
    const home = await context.home();
    showRadios(context, home, query === undefined ? home.locks() : [home.find(query)]);
  },
});
