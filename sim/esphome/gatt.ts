// A lock's attributes and adverts, as an ESP32 would find them on the air.
import type { Advert, Characteristic } from "../../ble/mod.ts";
import { concat, fromHex } from "../../internal/bytes.ts";
import type { Body } from "./wire.ts";

const uuid = (short: string): string => `${short}-4899-489f-a301-fbee544b1db0`;
const SERVICE = uuid("00000002");
const [WRITE, NOTIFY, INDICATE] = [0x08, 0x10, 0x20];

interface Attribute extends Characteristic {
  readonly handle: number;
  readonly properties: number;
  /** The handle of the descriptor that turns values on. */
  readonly cccd?: number;
}

export const ATTRIBUTES: readonly Attribute[] = [
  { service: SERVICE, characteristic: uuid("00000101"), handle: 18, properties: NOTIFY, cccd: 20 },
  { service: SERVICE, characteristic: uuid("00000301"), handle: 22, properties: NOTIFY, cccd: 23 },
  { service: SERVICE, characteristic: uuid("00000401"), handle: 25, properties: WRITE },
  { service: SERVICE, characteristic: uuid("00000501"), handle: 27, properties: WRITE | INDICATE, cccd: 28 },
];

/** The value that a client must write to an attribute's descriptor. */
export const cccdValue = ({ properties }: Attribute): number => properties & INDICATE ? 2 : 1;

function longUuid(text: string): Body {
  const hex = text.replaceAll("-", "");
  return { 1: [BigInt(`0x${hex.slice(0, 16)}`), BigInt(`0x${hex.slice(16)}`)] };
}

/** Generic Access and the lock's own service. `shortUuids` is the form of firmware from 2025.8. */
export function services(shortUuids: boolean): Body[] {
  const standard = (short: string, field: number): Body =>
    shortUuids ? { [field]: parseInt(short, 16) } : longUuid(`0000${short}-0000-1000-8000-00805f9b34fb`);
  const characteristics = ATTRIBUTES.map(({ characteristic, handle, properties, cccd }) => {
    const description = cccd && cccd > handle + 1 ? [{ ...standard("2901", 3), 2: handle + 1 }] : [];
    const descriptors = cccd ? [...description, { ...standard("2902", 3), 2: cccd }] : [];
    return { ...longUuid(characteristic), 2: handle, 3: properties, 4: descriptors };
  });
  return [
    { ...standard("1800", 4), 2: 1, 3: [{ ...standard("2a00", 5), 2: 3, 3: 0x02 }] },
    { ...longUuid(SERVICE), 2: 16, 3: characteristics },
  ];
}

/** The advert holds the first service, which is the serial. The rest is the scan response, which takes an active scan. */
export function advertData({ name, services: [first, ...others] }: Advert, active: boolean): Uint8Array {
  const piece = (type: number, value: Uint8Array): Uint8Array => concat([value.length + 1, type], value);
  const list = (type: number, text: string): Uint8Array => piece(type, fromHex(text.replaceAll("-", "")).reverse());
  const advert = concat([2, 1, 6], first ? list(6, first) : []);
  if (!active) return advert;
  return concat(advert, ...others.map((text) => list(7, text)), name ? piece(9, new TextEncoder().encode(name)) : []);
}
