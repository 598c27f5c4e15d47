// The sidecar's line protocol, in both directions. Checked by hand: a schema library would slow every start.
import { fromHex, toHex } from "../../internal/bytes.ts";
import { printable } from "../../internal/text.ts";
import { type AdapterInfo, type Advert, type Characteristic, RadioError } from "../radio.ts";

/** The version in the `ready` event. */
export const PROTOCOL = 1;

/** The largest attribute value (Bluetooth Core, vol. 3, part F, 3.2.9). */
export const MAX_VALUE = 512;

const MAX_ERROR_TEXT = 500;
const MAX_NAME = 248;
const MAX_SERVICES = 64;
const MAX_ADAPTERS = 64;
const ADDRESS = /^[\x20-\x7e]{1,128}$/;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const HEX = new RegExp(`^([0-9a-f]{2}){0,${MAX_VALUE}}$`, "i");
const CODES = ["no-adapter", "adapter-off", "denied", "not-found", "not-connected", "unsupported", "failed"] as const;

const ADAPTER_STATES = ["on", "off", "unused"] as const;
const ADDRESS_OPS = ["connect", "disconnect", "redial", "keep", "forget"] as const;

/**
 * What the parent asks. On the wire it also has an `id`. Only the built-in sidecar is asked for `redial`, `keep`,
 * `forget` and `adapters`.
 */
export type Request =
  | { op: "scan"; on: boolean }
  | { op: "adapters" }
  | { op: typeof ADDRESS_OPS[number]; address: string }
  | { op: "subscribe"; address: string; indicate: boolean } & Characteristic
  | { op: "write"; address: string; data: Uint8Array } & Characteristic;

/** What a reply to `connect`, `redial` or `adapters` carries. */
export interface Result {
  maxWrite?: number | null;
  adapters?: AdapterInfo[];
}

/** The sidecar's answer to one request. */
export type Reply =
  | { id: number | string; ok: true } & Result
  | { id: number | string; ok: false; code: typeof CODES[number]; error: string };

/** What the sidecar says unasked. */
export type Event =
  | { event: "ready"; protocol: number | null }
  | { event: "warning"; message: string }
  | { event: "advert" } & Advert
  | { event: "value"; address: string; characteristic: string; data: Uint8Array }
  | { event: "disconnected"; address: string };

type Members = Readonly<Record<string, unknown>>;

/** One message as a line. */
export function encode(message: Request & { id: number } | Reply | Event): string {
  return JSON.stringify("data" in message ? { ...message, data: toHex(message.data) } : message) + "\n";
}

/** The nearest code that the protocol has. */
export function wireCode(code: unknown): typeof CODES[number] {
  return CODES.find((known) => known === code) ?? "failed";
}

/** Reads a line from the parent: null if there is no id to answer, and an error if the rest is wrong. */
export function parseRequest(line: string): { id: number | string; request: Request | RadioError } | null {
  const members = parseObject(line);
  if (!members || !isId(members.id)) return null;
  return { id: members.id, request: readRequest(members) };
}

/** Reads a line from the sidecar: null for whatever is to be ignored. */
export function parseMessage(line: string): Reply | Event | null {
  const members = parseObject(line);
  return members && (readReply(members) ?? readEvent(members));
}

function readRequest({ op, on, address, service, characteristic, indicate, data }: Members): Request | RadioError {
  const needs = (what: string) => new RadioError("failed", `A ${op} request needs ${what}.`);
  if (op === "scan") return typeof on === "boolean" ? { op, on } : needs("`on`, true or false");
  if (op === "adapters") return { op };
  if (!isOneOf(ADDRESS_OPS, op) && op !== "subscribe" && op !== "write") {
    return new RadioError("unsupported", "`op` must be scan, connect, subscribe, write or disconnect.");
  }
  if (!matches(ADDRESS, address)) return needs("an `address` of 1 to 128 printable ASCII characters");
  if (isOneOf(ADDRESS_OPS, op)) return { op, address };
  if (!matches(UUID, service) || !matches(UUID, characteristic)) {
    return needs("`service` and `characteristic`, as full-length UUIDs");
  }
  const target = { address, service: service.toLowerCase(), characteristic: characteristic.toLowerCase() };
  if (op === "subscribe") return { op, ...target, indicate: indicate === true };
  return matches(HEX, data)
    ? { op, ...target, data: fromHex(data) }
    : needs(`\`data\`, up to ${MAX_VALUE} bytes in hex`);
}

function readReply({ id, ok, maxWrite, adapters, code, error }: Members): Reply | null {
  if (!isId(id) || typeof ok !== "boolean") return null;
  if (ok && Array.isArray(adapters)) return { id, ok, adapters: adapters.slice(0, MAX_ADAPTERS).flatMap(readAdapter) };
  if (ok) return { id, ok, maxWrite: isInteger(maxWrite) && maxWrite > 0 ? maxWrite : null };
  const text = typeof error === "string" ? printable(error.slice(0, MAX_ERROR_TEXT)) : "";
  return { id, ok, code: wireCode(code), error: text };
}

function readAdapter(value: unknown): AdapterInfo[] {
  const { name, address, state } = Object(value) as Members;
  const valid = matches(ADDRESS, name) && matches(ADDRESS, address) && isOneOf(ADAPTER_STATES, state);
  return valid ? [{ name, address, state }] : [];
}

function readEvent(members: Members): Event | null {
  const { event, protocol, message, address, name, rssi, services, adapter, characteristic, data } = members;
  if (event === "warning" && typeof message === "string") {
    return { event, message: printable(message.slice(0, MAX_ERROR_TEXT)) };
  }
  if (event === "ready") return { event, protocol: isInteger(protocol) ? protocol : null };
  if (!matches(ADDRESS, address)) return null;
  if (event === "disconnected") return { event, address };
  if (event === "value" && matches(UUID, characteristic) && matches(HEX, data)) {
    return { event, address, characteristic: characteristic.toLowerCase(), data: fromHex(data) };
  }
  if (event !== "advert") return null;
  const uuids = Array.isArray(services) ? services.filter((uuid) => matches(UUID, uuid)) : [];
  return {
    event,
    address,
    name: typeof name === "string" && name ? name.slice(0, MAX_NAME) : null,
    rssi: typeof rssi === "number" && Number.isFinite(rssi) ? rssi : null,
    services: uuids.slice(0, MAX_SERVICES).map((uuid) => uuid.toLowerCase()),
    ...matches(ADDRESS, adapter) ? { adapter } : {},
  };
}

function parseObject(line: string): Members | null {
  try {
    const value: unknown = JSON.parse(line);
    return typeof value === "object" ? value as Members | null : null;
  } catch {
    return null;
  }
}

function matches(pattern: RegExp, value: unknown): value is string {
  return typeof value === "string" && pattern.test(value);
}

function isOneOf<T>(choices: readonly T[], value: unknown): value is T {
  return choices.includes(value as T);
}

function isInteger(value: unknown): value is number {
  return Number.isSafeInteger(value);
}

function isId(value: unknown): value is number | string {
  return Number.isFinite(value) || typeof value === "string";
}
