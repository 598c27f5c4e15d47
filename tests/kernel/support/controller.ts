// A Bluetooth 4.2 LE controller for the real kernel to drive (Bluetooth Core, vol. 4, part E).
import { Buffer } from "node:buffer";
import { Connection } from "./connection.ts";
import type { Peripheral } from "./peripherals.ts";
import { Vhci } from "./vhci.ts";
import { bytes, reversed, u16 } from "./wire.ts";

const Packet = { command: 1, data: 2, event: 4 };
const Event = { disconnected: 0x05, commandComplete: 0x0e, commandStatus: 0x0f, packetsSent: 0x13, le: 0x3e };
const LeEvent = { connected: 0x01, advert: 0x02, remoteFeatures: 0x04 };
const Status = { ok: 0x00, unknownCommand: 0x01, unknownConnection: 0x02, disallowed: 0x0c };
const Report = { connectable: 0x00, scanResponse: 0x04 };
const Op = {
  disconnect: 0x0406,
  setEventMask: 0x0c01,
  reset: 0x0c03,
  readVersion: 0x1001,
  readCommands: 0x1002,
  readFeatures: 0x1003,
  readAddress: 0x1009,
  setLeEventMask: 0x2001,
  readBufferSize: 0x2002,
  readLeFeatures: 0x2003,
  setRandomAddress: 0x2005,
  readAdvertisingPower: 0x2007,
  setAdvertisingData: 0x2008,
  setScanResponse: 0x2009,
  setScanParameters: 0x200b,
  setScanEnable: 0x200c,
  createConnection: 0x200d,
  cancelConnection: 0x200e,
  readAcceptListSize: 0x200f,
  clearAcceptList: 0x2010,
  addToAcceptList: 0x2011,
  removeFromAcceptList: 0x2012,
  readRemoteFeatures: 0x2016,
  readStates: 0x201c,
};
const RANDOM_ADDRESS = 1;
const FIRST_PIECE = 0x2000;
const VERSION_4_2 = 8;

/** The commands whose answer never changes. */
const FIXED = {
  [Op.readVersion]: bytes(VERSION_4_2, u16(0), VERSION_4_2, u16(0xffff), u16(0)),
  // Octets 25 to 27 are the LE commands of Bluetooth 4.0.
  [Op.readCommands]: bytes(Buffer.alloc(25), 0xf7, 0xff, 0x3f, Buffer.alloc(36)),
  // LE is supported, and BR/EDR is not.
  [Op.readFeatures]: bytes(0, 0, 0, 0, 0x60, 0, 0, 0),
  [Op.readBufferSize]: bytes(u16(251), 8),
  [Op.readLeFeatures]: Buffer.alloc(8),
  [Op.readAdvertisingPower]: bytes(0),
  [Op.readAcceptListSize]: bytes(16),
  [Op.readStates]: bytes(0xff, 0xff, 0xff, 0xff, 0xff, 0x03, 0, 0),
  [Op.setEventMask]: bytes(),
  [Op.setLeEventMask]: bytes(),
  [Op.setRandomAddress]: bytes(),
  [Op.setAdvertisingData]: bytes(),
  [Op.setScanResponse]: bytes(),
};

export class Controller {
  /** Every link so far. */
  readonly history: Connection[] = [];
  /** For each peripheral, how many of its adverts were reported or led to a link. */
  readonly advertsUsed = new Map<Peripheral, number>();
  /** What the walls take from each signal, in dB. Nothing is heard below -100 dBm. */
  lossDb = 0;
  /** Asked for each advert and each connection event. */
  losesPacket = () => false;
  /** How many of the next connection requests the peripheral misses. */
  missedConnects = 0;

  readonly #connections = new Map<number, Connection>();
  readonly #acceptList = new Set<string>();
  /** Those that the duplicate filter has let through in this scan. */
  readonly #reported = new Set<string>();
  readonly #device = new Vhci((packet) => this.#receive(packet));
  #scan = { on: false, active: false, acceptListOnly: false, filtersDuplicates: false };
  /** The parameters of the connection that waits for an advert. */
  #initiating: Buffer | undefined;
  /** Such as `hci0`. */
  readonly name = this.#device.name;

  constructor(readonly address: string) {}

  unplug(): Promise<void> {
    this.#reset();
    return this.#device.close();
  }

  /** One advert of this peripheral is on the air. */
  hear(peripheral: Peripheral): void {
    const linked = [...this.#connections.values()].some((connection) => connection.peripheral === peripheral);
    if (linked || !this.#reaches(peripheral)) return;
    const sender = bytes(RANDOM_ADDRESS, reversed(peripheral.address));
    const id = sender.toString("hex");
    const use = () => this.advertsUsed.set(peripheral, (this.advertsUsed.get(peripheral) ?? 0) + 1);
    const wanted = this.#initiating;
    if (wanted && (wanted[4] ? this.#acceptList.has(id) : sender.equals(wanted.subarray(5, 12)))) {
      use();
      return this.#connect(peripheral, sender, wanted);
    }
    const { on, active, acceptListOnly, filtersDuplicates } = this.#scan;
    if (!on || (acceptListOnly && !this.#acceptList.has(id)) || (filtersDuplicates && this.#reported.has(id))) return;
    use();
    this.#reported.add(id);
    const report = (type: number, data: Buffer) =>
      this.#event(Event.le, LeEvent.advert, 1, type, sender, data.length, data, peripheral.rssi - this.lossDb);
    report(Report.connectable, peripheral.advert);
    if (active) report(Report.scanResponse, peripheral.scanResponse);
  }

  #reaches({ inRange, rssi }: Peripheral): boolean {
    return inRange && rssi - this.lossDb >= -100 && !this.losesPacket();
  }

  /** Takes the longest interval that the host allows. */
  #connect(peripheral: Peripheral, sender: Buffer, parameters: Buffer): void {
    this.#initiating = undefined;
    const handle = this.history.length + 1;
    const timing = parameters.subarray(15, 21);
    const missed = this.missedConnects > 0;
    if (missed) this.missedConnects--;
    const connection = new Connection(peripheral, timing.readUInt16LE(0) * 1.25, timing.readUInt16LE(4) * 10, {
      reaches: () => !missed && this.#reaches(peripheral),
      deliver: (frame) => this.#device.send(bytes(Packet.data, u16(handle | FIRST_PIECE), u16(frame.length), frame)),
      sent: () => this.#event(Event.packetsSent, 1, u16(handle), u16(1)),
      ended: (reason) => {
        this.#connections.delete(handle);
        if (reason) this.#event(Event.disconnected, Status.ok, u16(handle), reason);
      },
    });
    this.#connections.set(handle, connection);
    this.history.push(connection);
    this.#event(Event.le, LeEvent.connected, Status.ok, u16(handle), 0, sender, timing, 0);
  }

  #receive(packet: Buffer): void {
    const header = packet.readUInt16LE(1);
    if (packet[0] === Packet.command) this.#command(header, packet.subarray(4));
    else this.#connections.get(header & 0xfff)?.send(packet.subarray(5));
  }

  #command(op: number, data: Buffer): void {
    const complete = (status = Status.ok, result = bytes()) =>
      this.#event(Event.commandComplete, 1, u16(op), status, result);
    const begun = (status = Status.ok) => this.#event(Event.commandStatus, status, 1, u16(op));
    const connection = () => this.#connections.get(data.readUInt16LE(0));
    if (op in FIXED) return complete(Status.ok, FIXED[op]);

    switch (op) {
      case Op.readAddress:
        return complete(Status.ok, reversed(this.address));
      case Op.reset:
        this.#reset();
        return complete();
      case Op.setScanParameters:
        if (this.#scan.on) return complete(Status.disallowed);
        Object.assign(this.#scan, { active: data[0] === 1, acceptListOnly: (data[6] & 1) === 1 });
        return complete();
      case Op.setScanEnable:
        Object.assign(this.#scan, { on: data[0] === 1, filtersDuplicates: data[1] === 1 });
        this.#reported.clear();
        return complete();
      case Op.clearAcceptList:
        this.#acceptList.clear();
        return complete();
      case Op.addToAcceptList:
        this.#acceptList.add(data.toString("hex"));
        return complete();
      case Op.removeFromAcceptList:
        this.#acceptList.delete(data.toString("hex"));
        return complete();
      case Op.createConnection:
        begun(this.#initiating ? Status.disallowed : Status.ok);
        this.#initiating ??= data;
        return;
      case Op.cancelConnection: {
        const peer = this.#initiating?.subarray(5, 12);
        this.#initiating = undefined;
        complete(peer ? Status.ok : Status.disallowed);
        if (peer) this.#event(Event.le, LeEvent.connected, Status.unknownConnection, u16(0), 0, peer, Buffer.alloc(7));
        return;
      }
      case Op.readRemoteFeatures:
        begun(connection() ? Status.ok : Status.unknownConnection);
        return connection()?.afterRoundTrip(() =>
          this.#event(Event.le, LeEvent.remoteFeatures, Status.ok, data, Buffer.alloc(8))
        );
      case Op.disconnect:
        begun(connection() ? Status.ok : Status.unknownConnection);
        return connection()?.disconnect();
      default:
        return begun(Status.unknownCommand);
    }
  }

  #reset(): void {
    this.#scan.on = false;
    this.#initiating = undefined;
    this.#acceptList.clear();
    for (const connection of this.#connections.values()) connection.end(null);
  }

  #event(code: number, ...parts: (number | Uint8Array)[]): void {
    const body = bytes(...parts);
    this.#device.send(bytes(Packet.event, code, body.length, body));
  }
}
