// The devices on the air, as a controller meets them.
import { Buffer } from "node:buffer";
import type { SimLock, SimPeer } from "../../../sim/mod.ts";
import { bytes, reversed } from "./wire.ts";

export const Property = { read: 0x02, write: 0x08, notify: 0x10, indicate: 0x20 };
const Field = { flags: 0x01, shortUuids: 0x03, longUuids: 0x06, name: 0x09 };
const LE_ONLY_AND_DISCOVERABLE = Buffer.of(0x06);

export interface Peripheral {
  /** A static random address. */
  readonly address: string;
  readonly name: string;
  readonly inRange: boolean;
  readonly rssi: number;
  readonly advert: Buffer;
  readonly scanResponse: Buffer;
  /** Each service's characteristics, with their properties. */
  readonly services: Record<string, Record<string, number>>;
  /** Characteristics go by the first eight digits of their UUIDs. */
  attach(peer: SimPeer): { write(characteristic: string, frame: Uint8Array): void; close(): void } | null;
}

const field = (type: number, value: Uint8Array) => bytes(value.length + 1, type, value);
const tedee = (short: string) => `${short}-4899-489f-a301-fbee544b1db0`;

/** The serial is in the advert, and the service and the name are in the scan response. */
export function lockPeripheral(lock: SimLock): Peripheral {
  const { serial } = lock;
  const name = `Lock-${serial.slice(-4)}`;
  const serialUuid = `${serial.slice(0, 4)}0000${serial.slice(4)}00`.replace("-", "").padEnd(32, "0");
  return {
    get address() {
      return lock.address.replace(/^./, "C");
    },
    get inRange() {
      return !lock.faults.away;
    },
    get rssi() {
      return lock.rssi;
    },
    name,
    advert: bytes(field(Field.flags, LE_ONLY_AND_DISCOVERABLE), field(Field.longUuids, reversed(serialUuid))),
    scanResponse: bytes(field(Field.longUuids, reversed(tedee("00000002"))), field(Field.name, Buffer.from(name))),
    services: {
      [tedee("00000002")]: {
        [tedee("00000101")]: Property.notify,
        [tedee("00000301")]: Property.notify,
        [tedee("00000401")]: Property.write,
        [tedee("00000501")]: Property.write | Property.indicate,
      },
    },
    attach: (peer) => lock.attach(peer),
  };
}

/** Another maker's product, close by, that happens to have a lock's name. */
export function namesake(name: string): Peripheral {
  return {
    address: "C0:FF:EE:00:00:01",
    name,
    inRange: true,
    rssi: -35,
    advert: bytes(field(Field.flags, LE_ONLY_AND_DISCOVERABLE), field(Field.name, Buffer.from(name))),
    scanResponse: field(Field.shortUuids, reversed("fff0")),
    services: { fff0: { fff1: Property.write | Property.notify } },
    attach: () => ({ write() {}, close() {} }),
  };
}
