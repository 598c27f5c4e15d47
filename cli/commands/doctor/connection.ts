// The timing that Linux asks of every LE link. It is the whole machine's, so only the owner changes it.
import { readFile } from "node:fs/promises";
import { type Finding, ok } from "./finding.ts";

const FILE = "/etc/bluetooth/main.conf";

/** Intervals count in steps of 1.25 ms, and the timeout in steps of 10 ms. */
const SETTINGS = {
  MinConnectionInterval: { kernel: 24, advised: 6, least: 6, most: 3200 },
  MaxConnectionInterval: { kernel: 40, advised: 12, least: 6, most: 3200 },
  ConnectionSupervisionTimeout: { kernel: 42, advised: 400, least: 10, most: 3200 },
} as const;

const ADVISED_LINES = ["[LE]", ...Object.entries(SETTINGS).map(([key, { advised }]) => `${key}=${advised}`)];

/** Shows this machine's settings, with the lines for better ones. The defaults work, so this never warns. */
export async function checkConnectionSettings(): Promise<Finding> {
  return judgeSettings(await readFile(FILE, "utf8").catch(() => null));
}

/** `text` is BlueZ's main.conf, or null if it cannot be read. */
export function judgeSettings(text: string | null): Finding {
  const values = readGroup(text ?? "", "LE");
  const setting = (key: keyof typeof SETTINGS): number => {
    const { kernel, least, most } = SETTINGS[key];
    // BlueZ reads numbers as C does, and passes over any that is out of range.
    const given = values.get(key) ?? "";
    const value = /^0[0-7]+$/.test(given) ? parseInt(given, 8) : Number(given);
    return Number.isInteger(value) && value >= least && value <= most ? value : kernel;
  };
  const [min, max] = [setting("MinConnectionInterval"), setting("MaxConnectionInterval")];
  const timeout = setting("ConnectionSupervisionTimeout");
  const source = text === null ? `Linux's defaults, as ${FILE} cannot be read here` : `by ${FILE}`;
  const summary = `interval ${min * 1.25} to ${max * 1.25} ms, timeout ${timeout * 10} ms (${source})`;
  if (max <= SETTINGS.MaxConnectionInterval.advised && timeout >= SETTINGS.ConnectionSupervisionTimeout.advised) {
    return ok(summary);
  }
  const advice = "For quicker and steadier links, add the lines below to the end of that file, and run " +
    "`sudo systemctl restart bluetooth`. They apply to every Bluetooth LE device of this machine, and may cost battery.";
  return { ...ok(`${summary}. ${advice}`), lines: ADVISED_LINES };
}

/** As GLib reads a key file: a group may be opened again, and the last value wins. */
function readGroup(text: string, wanted: string): Map<string, string> {
  const values = new Map<string, string>();
  let group: string | undefined;
  for (const line of text.split("\n").map((line) => line.trim())) {
    group = /^\[(.*)\]$/.exec(line)?.[1] ?? group;
    const [, key, value] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (group === wanted && key && value !== undefined) values.set(key, value);
  }
  return values;
}
