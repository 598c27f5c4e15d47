// Which of the machine's adapters are used.
import { printable } from "../../internal/text.ts";
import { problem } from "../problems.ts";
import { type AdapterInfo, RadioError } from "../radio.ts";
import type { Bus } from "./bus.ts";

const ROOT = "/org/bluez/";

/** The name of the adapter in the path of an adapter or a device. */
export const adapterName = (path: string): string => path.slice(ROOT.length).replace(/\/.*/, "");
export const adapterPath = (name: string): string => ROOT + name;

/** `choice` is a name or an address. Without one, every adapter that is on is used. */
export function listAdapters(bus: Bus, choice: string | undefined): AdapterInfo[] {
  return bus.list("Adapter1").map(([path, { Address, Powered }]) => {
    const adapter = { name: adapterName(path), address: String(Address) };
    return { ...adapter, state: !Powered ? "off" : isChosen(adapter, choice) ? "on" : "unused" };
  });
}

/** Why no adapter is in use. */
export function whyNoAdapter(adapters: readonly AdapterInfo[], choice: string | undefined): RadioError {
  if (adapters.length === 0) return problem("no-adapter");
  if (adapters.some((adapter) => isChosen(adapter, choice))) return problem("adapter-off", choice);
  const present = adapters.map(({ name, address }) => `${name} (${address})`).join(", ");
  return new RadioError(
    "no-adapter",
    `LATCHKEY_ADAPTER is "${printable(choice ?? "")}", but this machine has only ${present}. Plug that adapter in, ` +
      "name one of these, or leave the variable out.",
  );
}

function isChosen({ name, address }: Omit<AdapterInfo, "state">, choice: string | undefined): boolean {
  return choice === undefined || choice.toLowerCase() === name || choice.toUpperCase() === address;
}
