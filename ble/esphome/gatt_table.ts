import type { Characteristic } from "../radio.ts";
import { type Fields, Malformed, uuidText } from "./messages.ts";

const MAX_CHARACTERISTICS = 512;
/** The Client Characteristic Configuration Descriptor, which turns notifications on at the device. */
const CCCD = uuidText("2902");

export interface Handles {
  readonly value: number;
  readonly cccd: number | undefined;
}

/** A device's characteristics and their handles, which hold for one link. */
export class GattTable {
  readonly #handles = new Map<string, Handles>();

  /** Takes one `services` message. */
  add(message: Fields): void {
    for (const service of message.messages(2)) {
      const serviceUuid = uuidOf(service, 4);
      for (const characteristic of service.messages(3)) {
        if (this.#handles.size === MAX_CHARACTERISTICS) {
          throw new Malformed(`a device with over ${MAX_CHARACTERISTICS} characteristics`);
        }
        const cccd = characteristic.messages(4).find((descriptor) => uuidOf(descriptor, 3) === CCCD)?.uint(2);
        this.#handles.set(`${serviceUuid} ${uuidOf(characteristic, 5)}`, { value: characteristic.uint(2), cccd });
      }
    }
  }

  find({ service, characteristic }: Characteristic): Handles | undefined {
    return this.#handles.get(`${service} ${characteristic}`);
  }
}

/** A UUID comes as two 64-bit halves in field 1 or, from firmware 2025.8 and if it is short, in a field of its own. */
function uuidOf(fields: Fields, shortField: number): string {
  const halves = fields.uint64s(1);
  if (halves.length !== 2) return uuidText((fields.int32(shortField) >>> 0).toString(16));
  return uuidText(halves.map((half) => half.toString(16).padStart(16, "0")).join(""));
}
