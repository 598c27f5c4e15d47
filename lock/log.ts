import { readUint, toHex } from "../internal/bytes.ts";
import type { LogEntry, LogPackage } from "./types.ts";

const Tag = { version: 1, event: 3, time: 5, device: 6, user: 7, pinAlias: 8 } as const;
const LATEST_TIME = Date.UTC(9999, 0);

/** Reads a package as far as it can be read. The lock has erased it, so a damaged one is kept, never refused. */
export function readLogPackage(data: Uint8Array): LogPackage {
  const entries: { -readonly [Key in keyof LogEntry]: LogEntry[Key] }[] = [];
  let offset = 0;
  while (offset + 2 <= data.length) {
    const [tag, length] = [data[offset], data[offset + 1]!];
    const value = data.subarray(offset + 2, offset + 2 + length);
    const number = readUint(value);
    if (value.length < length || (tag === Tag.version && number !== 1)) break;
    if (tag === Tag.event && (length === 0 || length > 4)) break;
    offset += 2 + length;
    if (tag === Tag.event) entries.push({ event: number, at: null, deviceId: null, userId: null, pinAlias: null });
    const entry = entries.at(-1);
    if (!entry) continue;
    if (tag === Tag.time && length === 8 && number < LATEST_TIME) entry.at = new Date(number).toISOString();
    if (tag === Tag.device && length === 4) entry.deviceId = number;
    if (tag === Tag.user && length === 4) entry.userId = number || null;
    if (tag === Tag.pinAlias) entry.pinAlias = new TextDecoder().decode(value).replaceAll("\0", "") || null;
  }
  return { raw: toHex(data), entries, whole: offset === data.length };
}
