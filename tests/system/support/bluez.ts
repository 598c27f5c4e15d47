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

const TEMPORARY_MS = 30_000;

const failure = (name: string, message: string) => new DBusError(`org.bluez.Error.${name}`, message);

interface Device {
  readonly address: string;
  connecting?: AbortController;
  link?: Link;
  expiry?: ReturnType<typeof setTimeout>;
}

/**
 * - A device is reported once a discovery, and again only when its signal changes.
 * - A second write to a characteristic fails with `InProgress` until the first is answered.
 * - A link outlives the client that made it. A discovery does not.
 * - After a connect, `UUIDs` holds the GATT services and no longer the advertised ones.
 * - The GATT objects outlive a link. A later link's `MTU` is not signalled.
 * - A device is deleted 30 s after a link, unless it was trusted by then.
 * - A connect waits for a device that is out of range, and a second one fails with `Failed`.
 * - Blocking a device ends its link at once.
 * - The adapter is pairable for as long as an agent is registered.
 */
export class StandInBluez implements AsyncDisposable {
  /** How long a disconnect takes, with the link still up. The real one takes two seconds. */
  disconnectMs = 0;
  /** The clients that have written, and those that registered an agent, which only SimpleBLE does. */
  readonly writers = new Set<string>();
  readonly agents = new Set<string>();
  /** Makes `UnregisterAgent` fail, as it would for a library with its agent at another path. */
  keepsAgents = false;
  readonly #liveAgents = new Set<string>();
  readonly #devices = new Map<string, Device>();
  readonly #discoverers = new Set<string>();
  readonly #closing = new AbortController();
  #discovery: AbortController | undefined;

  private constructor(readonly tree: ObjectTree, private readonly radio: Radio) {
    const setAgent = (client: string, registered: boolean) => {
      if (registered) this.#liveAgents.add(client);
      else if (!this.#liveAgents.delete(client)) return;
      tree.set(ADAPTER, { Pairable: flag(this.#liveAgents.size > 0) });
    };
    tree.onClientGone = (client) => (this.#stopDiscovery(client), setAgent(client, false));
    tree.add("/org/bluez", "org.bluez.AgentManager1", {}, {
      RegisterAgent: ({ sender }) => (this.agents.add(sender), setAgent(sender, true)),
      UnregisterAgent: ({ sender, body }) => {
        if (this.keepsAgents || body[0] !== "/agent") throw failure("DoesNotExist", "Does Not Exist");
        setAgent(sender, false);
      },
    });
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

  get pairable(): boolean {
    return this.tree.get(ADAPTER, "Pairable") === true;
  }

  /** The addresses of the trusted devices. */
  get trusted(): string[] {
    return [...this.#devices].filter(([path]) => this.tree.get(path, "Trusted")).map(([, { address }]) => address);
  }

  /** The addresses that a `Connect` is waiting for. */
  get dialling(): string[] {
    return [...this.#devices.values()].filter(({ connecting }) => connecting).map(({ address }) => address);
  }

  /** As when a device answers the request for a link, and then nothing more. */
  failConnects(): void {
    for (const { connecting } of this.#devices.values()) connecting?.abort();
  }

  plugIn(): void {
    const properties = {
      Address: text("00:11:22:33:44:55"),
      Powered: flag(true),
      Discovering: flag(false),
      Pairable: flag(false),
    };
    this.tree.add(ADAPTER, "org.bluez.Adapter1", properties, {
      SetDiscoveryFilter: () => this.#needPower(),
      StartDiscovery: ({ sender }) => this.#startDiscovery(sender),
      RemoveDevice: ({ body }) => (this.#needPower(), this.#remove(body[0] as string)),
      StopDiscovery: ({ sender }) => {
        if (!this.#stopDiscovery(sender)) throw failure("Failed", "No discovery started");
      },
    });
  }

  unplug(): void {
    this.#dropEverything();
    for (const path of [...this.#devices.keys()]) this.#remove(path);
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
    for (const path of [...this.#devices.keys()]) this.#remove(path);
  }

  #remove(path: string): void {
    const device = this.#devices.get(path);
    device?.link?.disconnect();
    clearTimeout(device?.expiry);
    this.#devices.delete(path);
    this.tree.remove(path);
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
      Trusted: flag(false),
      Blocked: flag(false),
      Connected: flag(false),
      ServicesResolved: flag(false),
    }, {
      Connect: () => this.#connect(path, device),
      onBlocked: () => this.tree.get(path, "Blocked") && device.link?.disconnect(),
      Disconnect: async () => {
        device.connecting?.abort();
        const { link } = device;
        if (link && this.disconnectMs) await sleep(this.disconnectMs, link.closed).catch(() => {});
        await link?.disconnect();
      },
    });
  }

  async #connect(path: string, device: Device): Promise<void> {
    this.#needPower();
    if (device.link) return;
    if (device.connecting) throw failure("Failed", "Operation already in progress");
    clearTimeout(device.expiry);
    device.connecting = new AbortController();
    const link = device.link = await this.#reach(path, device.address, device.connecting.signal)
      .catch(() => Promise.reject(failure("Failed", "le-connection-abort-by-local")))
      .finally(() => device.connecting = undefined);
    this.tree.set(path, { Connected: flag(true) });
    onAbort(link.closed, () => {
      device.link = undefined;
      this.tree.set(path, { ServicesResolved: flag(false) });
      this.tree.set(path, { Connected: flag(false) });
      if (!this.tree.get(path, "Trusted")) device.expiry = setTimeout(() => this.#remove(path), TEMPORARY_MS);
    });
    // Connect is answered before the services are known.
    sleep(2, link.closed).then(() => this.#resolveServices(path, device), () => {});
  }

  /** The kernel connects only on an advert. */
  async #reach(path: string, address: string, signal: AbortSignal): Promise<Link> {
    if (this.tree.get(path, "RSSI") === undefined && this.tree.get(path, "Trusted")) {
      await sleep(2 * SCAN_START_MS, signal);
    }
    for (;; await sleep(SCAN_START_MS, signal)) {
      const link = this.tree.get(path, "Blocked") ? null : await this.radio.connect(address, { signal })
        .catch((error) => error.code === "not-found" ? null : Promise.reject(error));
      if (link) return link;
    }
  }

  #resolveServices(path: string, device: Device): void {
    const servicePath = `${path}/service000a`;
    const cached = this.tree.get(servicePath, "UUID") !== undefined;
    const { maxWrite } = device.link!;
    const mtu: Variants = maxWrite === null ? {} : { MTU: new Variant("q", maxWrite + 3) };
    if (!cached) this.tree.add(servicePath, "org.bluez.GattService1", { UUID: text(SERVICE), Primary: flag(true) });
    for (const [short, flags] of Object.entries(CHARACTERISTICS)) {
      const characteristicPath = `${servicePath}/char${short.slice(4)}`;
      if (cached) this.tree.setQuietly(characteristicPath, mtu);
      else this.#addCharacteristic(characteristicPath, device, uuid(short), flags, mtu);
    }
    this.tree.set(path, { UUIDs: texts([SERVICE, GENERIC_ATTRIBUTE]), ServicesResolved: flag(true) });
  }

  #addCharacteristic(path: string, device: Device, characteristic: string, flags: string[], mtu: Variants): void {
    const linked = () => {
      if (!device.link) throw failure("Failed", "Not connected");
      return device.link;
    };
    const target = { service: SERVICE, characteristic };
    let writing = false;
    this.tree.add(path, "org.bluez.GattCharacteristic1", {
      UUID: text(characteristic),
      Flags: texts(flags),
      Notifying: flag(false),
      ...mtu,
    }, {
      StartNotify: async () => {
        const onValue = (data: Uint8Array) => this.tree.set(path, { Value: new Variant("ay", Buffer.from(data)) });
        await linked().subscribe(target, onValue, { indicate: flags.includes("indicate") });
        this.tree.set(path, { Notifying: flag(true) });
      },
      StopNotify: () => this.tree.set(path, { Notifying: flag(false) }),
      WriteValue: async ({ sender, body }) => {
        const [data, options] = body as [Buffer, Variants];
        if (options.type?.value !== "request") throw failure("NotSupported", "Operation is not supported");
        const link = linked();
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
