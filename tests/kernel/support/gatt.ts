// A peripheral's attribute server (Bluetooth Core, vol. 3, parts F and G). Like a small device's, it has no database
// hash, so BlueZ must check its cached table by asking for the services again.
import { Buffer } from "node:buffer";
import { type Peripheral, Property } from "./peripherals.ts";
import { bytes, reversed, u16 } from "./wire.ts";

export const Att = {
  error: 0x01,
  exchangeMtu: 0x02,
  findInformation: 0x04,
  readByType: 0x08,
  read: 0x0a,
  readByGroupType: 0x10,
  write: 0x12,
  notification: 0x1b,
  indication: 0x1d,
  confirmation: 0x1e,
};
const Refusal = { invalidHandle: 0x01, notSupported: 0x06, notFound: 0x0a };
const [SERVICE, CHARACTERISTIC, CONFIGURATION] = ["2800", "2803", "2902"];
const MTU = 247;
/** An interval of 7.5 to 60 ms, no latency, and a supervision timeout of 4 s. */
const PREFERRED_PARAMETERS = bytes(u16(6), u16(48), u16(0), u16(400));

interface Attribute {
  readonly handle: number;
  readonly type: string;
  value: Buffer;
}

export class GattServer {
  readonly #table: Attribute[] = [];
  #mtu = 23;

  constructor(peripheral: Peripheral, private readonly onWrite: (characteristic: string, data: Buffer) => void) {
    const values = { "2a00": Buffer.from(peripheral.name), "2a01": u16(0), "2a04": PREFERRED_PARAMETERS };
    const services = [
      ["1800", { "2a00": Property.read, "2a01": Property.read, "2a04": Property.read }],
      ["1801", { "2a05": Property.indicate }],
      ...Object.entries(peripheral.services),
    ];
    const add = (type: string, value: Buffer) => this.#table.push({ handle: this.#table.length + 1, type, value });
    for (const [service, characteristics] of services) {
      add(SERVICE, reversed(service));
      for (const [uuid, properties] of Object.entries(characteristics)) {
        add(CHARACTERISTIC, bytes(properties, u16(this.#table.length + 2), reversed(uuid)));
        add(uuid, values[uuid] ?? bytes());
        if (properties & (Property.notify | Property.indicate)) add(CONFIGURATION, u16(0));
      }
    }
  }

  /** The packet that carries a value, or null if the client has not subscribed. */
  publish(characteristic: string, data: Uint8Array): Buffer | null {
    const { handle } = this.#table.find(({ type }) => type.startsWith(characteristic))!;
    const opcode = [null, Att.notification, Att.indication][this.#table[handle].value[0]];
    return opcode ? bytes(opcode, u16(handle), data.subarray(0, this.#mtu - 3)) : null;
  }

  answer(request: Buffer): Buffer {
    const [opcode, first] = [request[0], request.readUInt16LE(1)];
    const refuse = (reason: number) => bytes(Att.error, opcode, u16(first), reason);
    const inRange = () => this.#table.slice(first - 1, request.readUInt16LE(3));
    const ofType = () => inRange().filter(({ type }) => reversed(type).equals(request.subarray(5)));
    /** As many entries as fit, for as long as they are of one length. */
    const list = (entries: Buffer[], format = (length: number) => length) => {
      if (entries.length === 0) return refuse(Refusal.notFound);
      const { length } = entries[0];
      const end = entries.findIndex((entry, index) => entry.length !== length || (index + 1) * length > this.#mtu - 2);
      return bytes(opcode + 1, format(length), ...end < 0 ? entries : entries.slice(0, end));
    };
    const attribute = this.#table[first - 1];

    switch (opcode) {
      case Att.exchangeMtu:
        this.#mtu = Math.min(first, MTU);
        return bytes(opcode + 1, u16(MTU));
      case Att.findInformation:
        return list(
          inRange().map(({ handle, type }) => bytes(u16(handle), reversed(type))),
          (size) => size > 4 ? 2 : 1,
        );
      case Att.readByType:
        return list(ofType().map(({ handle, value }) => bytes(u16(handle), value)));
      case Att.readByGroupType:
        return list(ofType().map(({ handle, value }) => bytes(u16(handle), u16(this.#endOfService(handle)), value)));
      case Att.read:
        return attribute ? bytes(opcode + 1, attribute.value) : refuse(Refusal.invalidHandle);
      case Att.write:
        if (!attribute) return refuse(Refusal.invalidHandle);
        if (attribute.type === CONFIGURATION) attribute.value = request.subarray(3);
        else this.onWrite(attribute.type.slice(0, 8), request.subarray(3));
        return bytes(opcode + 1);
      default:
        return refuse(Refusal.notSupported);
    }
  }

  #endOfService(start: number): number {
    const next = this.#table.slice(start).find(({ type }) => type === SERVICE);
    return next ? next.handle - 1 : 0xffff;
  }
}
