// The check of each radio that a lock uses.
import { isProxy } from "../../../ble/mod.ts";
import type { Home } from "../../../home/mod.ts";
import { variable } from "../../../internal/env.ts";
import type { Context } from "../../command.ts";
import { eachRadio } from "../../radios.ts";
import { survey } from "../../survey.ts";
import { type Finding, ok, type Report, skipped, warning } from "./finding.ts";
import { checkRadio } from "./radio.ts";

const LISTEN_MS = 2000;

/** Gives the serials of the locks whose radio can be used. */
export async function checkRadios(context: Context, home: Home | undefined, report: Report): Promise<Set<string>> {
  const usable = new Set<string>();
  if (!home) {
    // Only the home tells whether a gateway has the proxy.
    if (isProxy(variable("LATCHKEY_RADIO", context.env) ?? "")) {
      await report("proxy", () => skipped("Mend the home first."));
    } else await checkRadio(context, report);
    return usable;
  }
  for (const { proxy, serials, context: own } of eachRadio(context, home)) {
    const works = await (proxy
      ? report(proxy, () => checkProxy(own, home, proxy, serials))
      : checkRadio(own, report, home));
    if (works) serials.forEach((serial) => usable.add(serial));
  }
  return usable;
}

async function checkProxy(context: Context, home: Home, proxy: string, [serial]: readonly string[]): Promise<Finding> {
  const detail = `answers; locks heard: ${(await survey(context, LISTEN_MS, home)).length}`;
  const encrypted = serial
    ? home.radios.get(serial).encrypted
    : variable("LATCHKEY_ESPHOME_KEY", context.env) !== undefined || home.radios.hasKey(proxy);
  if (encrypted) return ok(detail);
  return warning(`${detail}. It has no key, so anyone on the network can take it over. Add \`api: encryption: key:\`.`);
}
