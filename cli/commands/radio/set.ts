import { isProxy } from "../../../ble/mod.ts";
import type { Home } from "../../../home/mod.ts";
import { variable } from "../../../internal/env.ts";
import { codeOf, messageOf } from "../../../internal/text.ts";
import { command, type Context, UsageError } from "../../command.ts";
import { LOCK_ARGUMENT } from "../../lock_calls.ts";
import { readSecret } from "../../secret_input.ts";
import { showRadios } from "./show.ts";

export default command({
  args: ["RADIO", "[LOCK]"],
  details: `RADIO is esphome://HOST[:PORT] for a proxy, or bluez or simpleble for this machine's Bluetooth.
${LOCK_ARGUMENT}

A proxy's key comes from --key-file, or is the one already stored for that proxy, or comes from LATCHKEY_ESPHOME_KEY,
or is asked for. A running gateway follows at the lock's next link. \`latchkey doctor\` tries the radio.`,
  flags: {
    "key-file": { help: "Read the proxy's key from this file, or from standard input for -", value: "FILE" },
    "no-key": { help: "The proxy has no encryption" },
  },
  async run({ args: [radio = "", query], flags: { "key-file": file, "no-key": noKey } }, context) {
    if (noKey && file !== undefined) throw new UsageError("Give --key-file or --no-key, not both.");
    if (query !== undefined && isProxy(query)) throw new UsageError("Name the radio first, and then the lock.");
    // Or the search for a lock of that name would print it.
    if (/^[\w+/]{43}=$/.test(query ?? "")) throw new UsageError("A key is no argument. Give it with --key-file.");
    const home = await context.home();
    const lock = home.find(query);
    try {
      const key = noKey
        ? null
        : file !== undefined
        ? await readSecret(context, "--key-file", file)
        : await findKey(context, home, radio);
      home.radios.set(lock.serial, radio, { key });
    } catch (error) {
      throw codeOf(error) === "invalid" ? new UsageError(messageOf(error)) : error;
    }
    showRadios(context, home, [lock]);
  },
});

/** Undefined when none is needed. Going without encryption is never a guess. */
async function findKey(context: Context, home: Home, radio: string): Promise<string | undefined> {
  if (!isProxy(radio) || home.radios.hasKey(radio)) return undefined;
  const key = variable("LATCHKEY_ESPHOME_KEY", context.env) ??
    (context.interactive &&
      await context.ask("The proxy's key (api: encryption: key: in its YAML): ", { secret: true }));
  if (key) return key;
  throw new UsageError("Give the proxy's key with --key-file, or say --no-key if it has no encryption.");
}
