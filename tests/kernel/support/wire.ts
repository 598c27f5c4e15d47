// Bluetooth's byte order: least significant first, in numbers, addresses and UUIDs alike.
import { Buffer } from "node:buffer";

export const u16 = (value: number) => Buffer.of(value & 0xff, value >> 8);

/** An address or a UUID of either length, from its usual text. */
export const reversed = (text: string) => Buffer.from(text.replace(/[:-]/g, ""), "hex").reverse();

/** Joins buffers and single bytes. */
export const bytes = (...parts: (number | Uint8Array)[]) =>
  Buffer.concat(parts.map((part) => typeof part === "number" ? Buffer.of(part) : part));
