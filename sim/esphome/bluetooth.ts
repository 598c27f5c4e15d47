// The firmware's `bluetooth_proxy` component: it carries out any client's requests, and answers only the subscriber.
import type { Advert, Link, Radio } from "../../ble/mod.ts";
import { onAbort, Scope } from "../../internal/wait.ts";
import { advertData, ATTRIBUTES, cccdValue, services } from "./gatt.ts";
import type { Body, Request } from "./wire.ts";

const DIAL_LIMIT_MS = 20_000;
const RESCAN_MS = 1000;
/** Locks have random addresses. */
const RANDOM = 1;
const Scanner = { running: 2, failed: 3 } as const;
const Reason = { deviceHungUp: 19, weHungUp: 22, couldNotConnect: 133, cancelled: 256 } as const;
const Status = { notConnected: -1, invalidHandle: 1, invalidLength: 13, badCccd: 0xfd } as const;

export interface BluetoothOptions {
  readonly slots: number;
  readonly batchMs: number;
  readonly passive: boolean;
  /** Whether the firmware is this release or a later one. */
  readonly from: (release: string) => boolean;
}

interface Slot {
  /** Aborted by a disconnect. */
  readonly cancel: AbortController;
  /** The handles whose values are passed on. */
  readonly filters: Set<number>;
  link?: Link;
  listed?: boolean;
}

export class BluetoothProxy {
  readonly #air: Radio;
  readonly #options: BluetoothOptions;
  readonly #slots = new Map<number, Slot>();
  readonly #batch = new Map<string, Advert>();
  #active: boolean;
  #subscriber: { readonly send: (id: number, body: Body) => void; readonly stop: AbortController } | undefined;

  constructor(air: Radio, options: BluetoothOptions) {
    this.#air = air;
    this.#options = options;
    this.#active = !options.passive;
  }

  /** Replaces any subscriber. The links stay up. */
  subscribe(send: (id: number, body: Body) => void): void {
    this.#subscriber?.stop.abort();
    const stop = new AbortController();
    this.#subscriber = { send, stop };
    this.#scan(stop.signal);
  }

  /** With no subscriber, every link is dropped. */
  unsubscribe(): void {
    this.#subscriber?.stop.abort();
    this.#subscriber = undefined;
    for (const { cancel } of this.#slots.values()) cancel.abort();
  }

  slotsMessage(): Body {
    const { slots, from } = this.#options;
    return { 1: slots - this.#slots.size, 2: slots, 3: from("2025.2") ? [...this.#slots.keys()].map(BigInt) : [] };
  }

  handle({ id, numbers, bytes }: Request): void {
    const { 1: address = 0, 2: second = 0, 3: third, 4: fourth } = numbers;
    if (id === 127 && this.#options.from("2025.5") && this.#active !== (address === 1)) {
      this.#active = !this.#active;
      this.#reportScanner(Scanner.running);
    } else if (id === 68 && second === 5 && third) this.#connect(address, fourth ?? 0);
    else if (id === 68 && second === 6) this.#send(88, { 1: address, 2: true });
    else if (id === 68 && second === 1 && this.#slots.has(address)) this.#slots.get(address)?.cancel.abort();
    else if (id === 68) this.#send(69, { 1: address });
    else if (id === 145) this.#send(146, { 1: address });
    else if ([70, 75, 77, 78].includes(id)) this.#gatt(id, address, second, bytes[id === 75 ? 4 : 3]);
  }

  #send(id: number, body: Body): void {
    this.#subscriber?.send(id, body);
  }

  #reportScanner(state: number): void {
    if (this.#options.from("2025.5")) this.#send(126, { 1: state, 2: this.#active });
  }

  #scan(signal: AbortSignal): void {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const flush = (): void => {
      const adverts = [...this.#batch.values()].map((advert) => ({
        1: parseInt(advert.address.replaceAll(":", ""), 16),
        2: advert.rssi === null ? 0 : (advert.rssi << 1) ^ (advert.rssi >> 31),
        3: RANDOM,
        4: advertData(advert, this.#active),
      }));
      timer = undefined;
      this.#batch.clear();
      this.#send(93, { 1: adverts });
    };
    const forget = onAbort(signal, () => clearTimeout(timer));
    this.#reportScanner(Scanner.running);
    this.#air.scan((advert) => {
      this.#batch.set(advert.address, advert);
      timer ??= setTimeout(flush, this.#options.batchMs);
    }, { signal }).catch(() => {
      clearTimeout(timer);
      if (signal.aborted) return;
      this.#reportScanner(Scanner.failed);
      timer = setTimeout(() => (forget(), this.#scan(signal)), RESCAN_MS);
    });
  }

  async #connect(address: number, addressType: number): Promise<void> {
    const known = this.#slots.get(address);
    if (known) return void (known.link && !known.cancel.signal.aborted && this.#send(69, { 1: address, 2: true }));
    if (this.#slots.size === this.#options.slots) return this.#send(69, { 1: address });
    const slot: Slot = { cancel: new AbortController(), filters: new Set() };
    const { signal } = slot.cancel;
    this.#slots.set(address, slot);
    const free = (reason: number): void => {
      this.#slots.delete(address);
      this.#send(69, { 1: address, 4: reason });
      this.#send(81, this.slotsMessage());
    };
    using dialling = new Scope(signal).timeout(DIAL_LIMIT_MS, () => null);
    try {
      if (addressType !== RANDOM) await new Promise((_, reject) => onAbort(dialling.signal, reject));
      const text = address.toString(16).padStart(12, "0").toUpperCase().replace(/..(?!$)/g, "$&:");
      const link = slot.link = await this.#air.connect(text, dialling);
      this.#send(69, { 1: address, 2: true, 3: (link.maxWrite ?? 20) + 3 });
      this.#send(81, this.slotsMessage());
      onAbort(link.closed, () => free(signal.aborted ? Reason.weHungUp : Reason.deviceHungUp));
      onAbort(signal, () => link.disconnect());
    } catch {
      free(signal.aborted ? Reason.cancelled : Reason.couldNotConnect);
    }
  }

  async #gatt(id: number, address: number, handle: number, data: Uint8Array = new Uint8Array()): Promise<void> {
    const slot = this.#slots.get(address);
    const about = { 1: address, 2: handle };
    const refuse = (status: number): void => this.#send(82, { ...about, 3: status });
    const link = slot?.link;
    if (!slot || !link) return refuse(Status.notConnected);
    if (id === 70) {
      // The firmware frees the list once it has sent it.
      const list = slot.listed ? [] : services(this.#options.from("2025.8"));
      slot.listed = true;
      for (const service of list) this.#send(71, { 1: address, 2: [service] });
      return this.#send(72, { 1: address });
    }
    const attribute = ATTRIBUTES.find((each) => handle === (id === 77 ? each.cccd : each.handle));
    if (!attribute) return refuse(Status.invalidHandle);
    if (id === 77 && (data.length !== 2 || data[0] !== cccdValue(attribute))) return refuse(Status.badCccd);
    const pass = (value: Uint8Array): void => {
      if (slot.filters.has(attribute.handle)) this.#send(79, { 1: address, 2: attribute.handle, 3: value });
    };
    try {
      if (id === 78) slot.filters.add(handle);
      else await (id === 77 ? link.subscribe(attribute, pass) : link.write(attribute, data));
      if (!link.closed.aborted) this.#send(id === 78 ? 84 : 83, about);
    } catch {
      // A link's end answers nothing that was pending.
      if (!link.closed.aborted) refuse(Status.invalidLength);
    }
  }
}
