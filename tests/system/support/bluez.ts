// A stand-in for bluetoothd in front of any Radio, with the habits of the real one that trip clients up.
import { Buffer } from "node:buffer";
import { DBusError, Variant } from "@jellybrick/dbus-next";
import type { Advert, Link, Radio } from "../../../ble/mod.ts";
import { onAbort, sleep } from "../../../internal/wait.ts";
import { flag, ObjectTree, text, texts, type Variants } from "./dbus_tree.ts";

const ADAPTER = "/org/bluez/hci0";
const GENERIC_ATTRIBUTE = "00001801-0000-1000-8000-00805f9b34fb";
const uuid = (short: string) => `${short}-4899-489f-a301-fbee544b1db0`;
const SERVICE = uuid("00000002");
const CHARACTERISTICS = {
  "00000101": ["notify"],
  "00000301": ["notify"],
  "00000401": ["write"],
  "00000501": ["write", "indicate"],
};
/** A controller takes a moment to start listening. */
const SCAN_START_MS = 100;

const failure = (name: string, message: string) => new DBusError(`org.bluez.Error.${name}`, message);

interface Device {
  readonly address: string;
  connecting?: AbortController;
  link?: Link;
}

/**
 * - A device is reported once a discovery, and again only when its signal changes.
 * - A second write to a characteristic fails with `InProgress` until the first is answered.
 * - A link outlives the client that made it. A discovery does not.
 * - After a connect, `UUIDs` holds the GATT services and no longer the advertised ones.
 */
export class StandInBluez implements AsyncDisposable {
  /** How long a disconnect takes, with the link still up. The real one takes two seconds. */
  disconnectMs = 0;
  /** The clients that have written, and those that registered an agent, which only SimpleBLE does. */
  readonly writers = new Set<string>();
  readonly agents = new Set<string>();
  readonly #devices = new Map<string, Device>();
  readonly #discoverers = new Set<string>();
  readonly #closing = new AbortController();
  #discovery: AbortController | undefined;

  private constructor(readonly tree: ObjectTree, private readonly radio: Radio) {
    tree.onClientGone = (client) => this.#stopDiscovery(client);
    tree.add("/org/bluez", "org.bluez.AgentManager1", {}, { RegisterAgent: ({ sender }) => this.agents.add(sender) });
    this.plugIn();
  }

  static async start(busAddress: string, radio: Radio): Promise<StandInBluez> {
    const bluez = new StandInBluez(await ObjectTree.connect(busAddress), radio);
    await bluez.tree.bus.requestName("org.bluez", 0);
    return bluez;
  }

  get discovering(): boolean {
    return this.#discovery !== undefined;
  }

  plugIn(): void {
    const properties = { Address: text("00:11:22:33:44:55"), Powered: flag(true), Discovering: flag(false) };
    this.tree.add(ADAPTER, "org.bluez.Adapter1", properties, {
      SetDiscoveryFilter: () => this.#needPower(),
      StartDiscovery: ({ sender }) => this.#startDiscovery(sender),
      StopDiscovery: ({ sender }) => {
        if (!this.#stopDiscovery(sender)) throw failure("Failed", "No discovery started");
      },
    });
  }

  unplug(): void {
    this.#dropEverything();
    this.#devices.clear();
    this.tree.remove(ADAPTER);
  }

  power(on: boolean): void {
    if (!on) this.#dropEverything();
    this.tree.set(ADAPTER, { Powered: flag(on) });
  }

  /** Dies as a crash would: without a word. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.tree.close();
    this.#closing.abort();
    this.#dropEverything();
  }

  #dropEverything(): void {
    for (const client of this.#discoverers) this.#stopDiscovery(client);
    for (const { connecting, link } of this.#devices.values()) {
      connecting?.abort();
      link?.disconnect();
    }
  }

  #needPower(): void {
    if (!this.tree.get(ADAPTER, "Powered")) throw failure("NotReady", "Resource Not Ready");
  }

  #startDiscovery(client: string): void {
    this.#needPower();
    if (this.#discoverers.has(client)) throw failure("InProgress", "Operation already in progress");
    this.#discoverers.add(client);
    if (this.#discovery) return;
    const { signal } = this.#discovery = new AbortController();
    this.tree.set(ADAPTER, { Discovering: flag(true) });
    sleep(SCAN_START_MS, signal).then(() => this.radio.scan((advert) => this.#hear(advert), { signal }), () => {});
  }

  #stopDiscovery(client: string): boolean {
    if (!this.#discoverers.delete(client)) return false;
    if (this.#discoverers.size > 0) return true;
    this.#discovery?.abort();
    this.#discovery = undefined;
    for (const path of this.#devices.keys()) if (this.tree.get(path, "RSSI")) this.tree.set(path, {}, ["RSSI"]);
    this.tree.set(ADAPTER, { Discovering: flag(false) });
    return true;
  }

  #hear({ address, name, rssi, services }: Advert): void {
    const path = `${ADAPTER}/dev_${address.replaceAll(":", "_")}`;
    const RSSI = new Variant("n", rssi ?? -70);
    if (this.#devices.has(path)) {
      if (this.tree.get(path, "RSSI") !== RSSI.value) this.tree.set(path, { RSSI });
      return;
    }
    const device: Device = { address };
    this.#devices.set(path, device);
    this.tree.add(path, "org.bluez.Device1", {
      Address: text(address),
      AddressType: text("random"),
      Alias: text(name ?? address.replaceAll(":", "-")),
      ...name ? { Name: text(name) } : {},
      RSSI,
      UUIDs: texts(services),
      Paired: flag(false),
      Connected: flag(false),
      ServicesResolved: flag(false),
    }, {
      Connect: () => this.#connect(path, device),
      Disconnect: async () => {
        device.connecting?.abort();
        const { link } = device;
        if (link && this.disconnectMs) await sleep(this.disconnectMs, this.#closing.signal);
        await link?.disconnect();
      },
    });
  }

  async #connect(path: string, device: Device): Promise<void> {
    this.#needPower();
    if (device.link) return;
    if (device.connecting) throw failure("InProgress", "In Progress");
    device.connecting = new AbortController();
    const link = device.link = await this.radio.connect(device.address, device.connecting)
      .catch(() => Promise.reject(failure("Failed", "le-connection-abort-by-local")))
      .finally(() => device.connecting = undefined);
    this.tree.set(path, { Connected: flag(true) });
    onAbort(link.closed, () => {
      device.link = undefined;
      this.tree.set(path, { ServicesResolved: flag(false) });
      this.tree.remove(`${path}/`);
      this.tree.set(path, { Connected: flag(false) });
    });
    // Connect is answered before the services are known.
    sleep(2, link.closed).then(() => this.#resolveServices(path, link), () => {});
  }

  #resolveServices(path: string, link: Link): void {
    const servicePath = `${path}/service000a`;
    this.tree.add(servicePath, "org.bluez.GattService1", { UUID: text(SERVICE), Primary: flag(true) });
    for (const [short, flags] of Object.entries(CHARACTERISTICS)) {
      this.#addCharacteristic(`${servicePath}/char${short.slice(4)}`, link, uuid(short), flags);
    }
    this.tree.set(path, { UUIDs: texts([SERVICE, GENERIC_ATTRIBUTE]), ServicesResolved: flag(true) });
  }

  #addCharacteristic(path: string, link: Link, characteristic: string, flags: string[]): void {
    const target = { service: SERVICE, characteristic };
    let writing = false;
    this.tree.add(path, "org.bluez.GattCharacteristic1", {
      UUID: text(characteristic),
      Flags: texts(flags),
      Notifying: flag(false),
      ...link.maxWrite === null ? {} : { MTU: new Variant("q", link.maxWrite + 3) },
    }, {
      StartNotify: async () => {
        const onValue = (data: Uint8Array) => this.tree.set(path, { Value: new Variant("ay", Buffer.from(data)) });
        await link.subscribe(target, onValue, { indicate: flags.includes("indicate") });
        this.tree.set(path, { Notifying: flag(true) });
      },
      StopNotify: () => this.tree.set(path, { Notifying: flag(false) }),
      WriteValue: async ({ sender, body }) => {
        const [data, options] = body as [Buffer, Variants];
        if (options.type?.value !== "request") throw failure("NotSupported", "Operation is not supported");
        if (writing) throw failure("InProgress", "In Progress");
        this.writers.add(sender);
        writing = true;
        await link.write(target, new Uint8Array(data)).finally(() => writing = false).catch((error) => {
          throw link.closed.aborted ? failure("Failed", "Not connected") : error;
        });
      },
    });
  }
}
