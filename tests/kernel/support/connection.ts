// One link. Data moves only at connection events, so a request and its response take two intervals.
import type { Buffer } from "node:buffer";
import { Att, GattServer } from "./gatt.ts";
import type { Peripheral } from "./peripherals.ts";
import { bytes, u16 } from "./wire.ts";

export const Reason = { timeout: 0x08, byPeripheral: 0x13, byHost: 0x16, neverEstablished: 0x3e };
const ATT_CHANNEL = 4;
/** A new link that hears nothing for this many events was never established (Bluetooth Core, vol. 6, part B, 4.5.2). */
const FIRST_EVENTS = 6;

/** What a connection needs of its controller. */
export interface Host {
  /** Whether this connection event gets through the air. */
  reaches(): boolean;
  deliver(frame: Buffer): void;
  /** One of the host's packets has left the controller's buffer. */
  sent(): void;
  ended(reason: number | null): void;
}

export class Connection {
  readonly began = performance.now();
  /** Every ATT request that arrived. A write to a characteristic names it. */
  readonly requests: { at: number; pdu: Buffer; characteristic?: string }[] = [];
  endedAt: number | undefined;
  readonly #server: GattServer;
  readonly #port: ReturnType<Peripheral["attach"]>;
  readonly #toPeripheral: Buffer[] = [];
  readonly #toHost: Buffer[] = [];
  readonly #indications: Buffer[] = [];
  #control: (() => void)[] = [];
  #awaitsConfirmation = false;
  #partial = bytes();
  #ending: number | undefined;
  #lastHeard: number | undefined;
  #nextEvent = this.began;
  #timer: number;

  constructor(
    readonly peripheral: Peripheral,
    readonly intervalMs: number,
    readonly supervisionMs: number,
    private readonly host: Host,
  ) {
    this.#server = new GattServer(peripheral, (characteristic, data) => {
      this.requests.at(-1).characteristic = characteristic;
      this.#port.write(characteristic, new Uint8Array(data));
    });
    this.#port = peripheral.attach({
      receive: (characteristic, frame) => {
        const pdu = this.#server.publish(characteristic, frame);
        if (pdu) (pdu[0] === Att.indication ? this.#indications : this.#toHost).push(pdu);
      },
      drop: () => this.#ending ??= Reason.byPeripheral,
    });
    this.#schedule();
  }

  /** Takes a piece of an L2CAP frame from the host. */
  send(piece: Buffer): void {
    this.#toPeripheral.push(piece);
  }

  /** For an exchange between the two link layers, which carries no data. */
  afterRoundTrip(answer: () => void): void {
    this.#control = [() => {}, answer];
  }

  /** Ends the link at its next event. */
  disconnect(): void {
    this.#ending ??= Reason.byHost;
  }

  /** Ends it now. With no reason the host is not told, as when the controller is reset. */
  end(reason: number | null): void {
    if (this.endedAt) return;
    this.endedAt = performance.now();
    clearTimeout(this.#timer);
    this.#port?.close();
    this.host.ended(reason);
  }

  #schedule(): void {
    do this.#nextEvent += this.intervalMs; while (this.#nextEvent < performance.now());
    this.#timer = setTimeout(() => this.#event(), this.#nextEvent - performance.now());
  }

  #event(): void {
    const now = performance.now();
    if (this.#port && this.host.reaches()) {
      this.#lastHeard = now;
      this.#exchange();
      if (this.#ending) return this.end(this.#ending);
    } else if (this.#lastHeard === undefined) {
      if (now - this.began >= FIRST_EVENTS * this.intervalMs) return this.end(Reason.neverEstablished);
    } else if (now - this.#lastHeard >= this.supervisionMs) return this.end(Reason.timeout);
    this.#schedule();
  }

  #exchange(): void {
    this.#control.shift()?.();
    if (!this.#awaitsConfirmation && this.#indications.length > 0) {
      this.#awaitsConfirmation = true;
      this.#toHost.push(this.#indications.shift());
    }
    for (const pdu of this.#toHost.splice(0)) this.host.deliver(bytes(u16(pdu.length), u16(ATT_CHANNEL), pdu));
    for (const piece of this.#toPeripheral.splice(0)) {
      this.host.sent();
      const frame = this.#partial = bytes(this.#partial, piece);
      if (frame.length < 4 + frame.readUInt16LE(0)) continue;
      this.#partial = bytes();
      if (frame.readUInt16LE(2) === ATT_CHANNEL) this.#receive(frame.subarray(4));
    }
  }

  #receive(pdu: Buffer): void {
    if (pdu[0] === Att.confirmation) this.#awaitsConfirmation = false;
    else {
      this.requests.push({ at: performance.now(), pdu });
      this.#toHost.push(this.#server.answer(pdu));
    }
  }
}
