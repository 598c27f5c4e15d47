// Raw advertising data (Bluetooth Core Specification Supplement, part A), as a proxy passes it on.
import { toHex } from "../../internal/bytes.ts";
import type { Advert } from "../radio.ts";
import { Recent } from "../recent.ts";
import { addressText, type Fields, uuidText } from "./messages.ts";

/** An advert and its scan response, of 31 bytes each. */
const MAX_DATA = 62;
const MAX_SERVICES = 32;
/** The bytes in each UUID of a list, by the list's type. */
const UUID_BYTES: Readonly<Record<number, number>> = { 2: 2, 3: 2, 4: 4, 5: 4, 6: 16, 7: 16 };
const SHORT_NAME = 8;
const FULL_NAME = 9;

/** The name and services in a run of `length ‖ type ‖ value`. A zero length is padding; a cut piece is dropped. */
export function parseAdvertData(all: Uint8Array): Pick<Advert, "name" | "services"> {
  const data = all.subarray(0, MAX_DATA);
  let name: string | null = null;
  const services: string[] = [];
  for (let start = 0, end; start < data.length; start = end) {
    end = start + 1 + data[start]!;
    if (end > data.length) break;
    if (end - start < 3) continue;
    const [type, value] = [data[start + 1]!, data.subarray(start + 2, end)];
    if (type === FULL_NAME || (type === SHORT_NAME && name === null)) name = new TextDecoder().decode(value);
    const size = UUID_BYTES[type] ?? Infinity;
    for (let at = 0; at + size <= value.length; at += size) {
      services.push(uuidText(toHex(value.subarray(at, at + size).toReversed())));
    }
  }
  return { name, services };
}

/** What each device has lately said of itself. An advert and its scan response may come apart, so they are merged. */
export class HeardDevices {
  readonly #devices = new Recent<{ readonly advert: Advert; readonly addressType: number }>();

  /** Takes one entry of an `adverts` message. */
  add(entry: Fields): Advert {
    const address = addressText(entry.uint(1));
    const { name, services } = parseAdvertData(entry.bytes(4));
    const before = this.#devices.get(address)?.advert;
    const advert = {
      address,
      name: name ?? before?.name ?? null,
      rssi: entry.sint32(2) || null,
      services: [...new Set([...before?.services ?? [], ...services])].slice(-MAX_SERVICES),
    };
    this.#devices.set(address, { advert, addressType: entry.uint(3) });
    return advert;
  }

  /** Public or random. A connect needs it, and only an advert tells it. */
  addressType(address: string): number | undefined {
    return this.#devices.get(address)?.addressType;
  }
}
