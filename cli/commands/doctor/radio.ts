// The checks of Bluetooth, and of the way to each lock.
import type { AdapterInfo } from "../../../ble/mod.ts";
import type { Home } from "../../../home/mod.ts";
import type { Context } from "../../command.ts";
import { batteryText, callOptions, stateText } from "../../lock_calls.ts";
import { survey, type Surveyed } from "../../survey.ts";
import { checkConnectionSettings } from "./connection.ts";
import { failed, type Finding, ok, type Report, warning } from "./finding.ts";

const LISTEN_MS = 2000;
const MAX_NAMED = 8;
const WEAK_DBM = -85;
const LOW_BATTERY = 20;

/** Reports on this machine's Bluetooth and each of its adapters, and gives whether it can be used. */
export async function checkRadio(context: Context, report: Report, home?: Home): Promise<boolean> {
  let heard: Surveyed[] = [];
  const works = await report("bluetooth", async () => {
    heard = await survey(context, LISTEN_MS, home);
    return ok(`on; locks heard: ${heard.length}`);
  });
  // Whatever keeps the adapters from being listed has just been reported.
  const adapters = await (await context.radio()).adapters?.().catch(() => []) ?? [];
  const names = new Map(home?.locks().map(({ serial, name }) => [serial, name]));
  for (const adapter of adapters) await report(`adapter ${adapter.name}`, () => describe(adapter, heard, names));
  if (works && adapters.length > 0) await report("connection", checkConnectionSettings);
  return works;
}

function describe({ name, address, state }: AdapterInfo, heard: Surveyed[], names: Map<string, string>): Finding {
  if (state === "unused") return ok(`${address}, not used, since LATCHKEY_ADAPTER names another`);
  if (state === "off") {
    return warning(`${address}, off. To use it, run \`rfkill unblock bluetooth\` and \`bluetoothctl power on\`.`);
  }
  const locks = heard.flatMap((lock) =>
    lock.adapters.filter((adapter) => adapter.name === name)
      .map(({ rssi }) => `${names.get(lock.serial ?? "") ?? lock.name ?? lock.address} at ${rssi ?? "?"} dBm`)
  );
  return ok(`${address}, hears ${locks.slice(0, MAX_NAMED).join(", ") || "no lock"}`);
}

/** Connects to one lock, and moves nothing. Throws, with the cure, if the lock cannot be reached. */
export async function checkSignal(context: Context, home: Home, serial: string, timeoutMs: number): Promise<Finding> {
  await using lock = await home.lock(serial);
  const status = await lock.refresh(callOptions(context, lock, timeoutMs));
  const { rssi, battery, jammed, state } = status;
  const strength = rssi === null ? "strength not reported" : `${rssi} dBm`;
  const summary = `${strength}, ${stateText(status)}, ${batteryText(battery)}`;
  if (state === "uncalibrated" || state === "unknown") return failed(`${summary}. Run \`latchkey calibrate\`.`);
  if (jammed) return warning(`${summary}. Check that the bolt runs free, then lock or unlock.`);
  if (rssi !== null && rssi < WEAK_DBM) return warning(`${summary}. That is weak: move the adapter closer.`);
  if ((battery.level ?? 100) < LOW_BATTERY) return warning(`${summary}. Charge it or change its batteries.`);
  return ok(summary);
}
