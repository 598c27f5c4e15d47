import type { EventEmitter } from "node:events";
import { existsSync } from "node:fs";
import { Message, type MessageBus, MessageFlag, MessageType, sessionBus, Variant } from "@jellybrick/dbus-next";
import type { Env } from "../../internal/env.ts";
import { abortable, onAbort, Scope } from "../../internal/wait.ts";
import { radioClosed } from "../problems.ts";
import type { RadioError } from "../radio.ts";
import { socketOf, systemBusAddresses } from "./address.ts";
import { explain, noAnswer, noBus, noDaemon } from "./errors.ts";

/** Under the parent's limit, so that a slow device costs one call and not the whole sidecar. */
const CALL_LIMIT_MS = 6_000;

const BLUEZ = "org.bluez";
const DBUS = "org.freedesktop.DBus";

/** The BlueZ interfaces in use, without `org.bluez.` in front. */
export type Kind = "Adapter1" | "Device1" | "GattService1" | "GattCharacteristic1";

/** An object's properties, by name. */
export type Properties = Readonly<Record<string, unknown>>;

/** One object appeared, changed or went. */
export interface Change {
  readonly path: string;
  readonly kind: string;
  readonly changed: Properties;
}

interface CallOptions {
  readonly signature?: string;
  readonly body?: unknown[];
  /** Wait for as long as BlueZ lives. */
  readonly unlimited?: boolean;
}

type Variants = Record<string, Variant>;

/** A connection to bluetoothd, with a live copy of its objects. */
export class Bus implements Disposable {
  readonly #bus: MessageBus;
  readonly #objects = new Map<string, Map<string, Record<string, unknown>>>();
  readonly #watchers = new Set<(change: Change) => void>();
  readonly #ending = new AbortController();
  readonly #snapshot = methodCall("/", `${DBUS}.ObjectManager`, "GetManagedObjects");
  /** bluetoothd's unique name. Anyone on the bus can send us a signal, and only its signals count. */
  #owner: string | undefined;
  /** Aborts, with the cause, when the bus or bluetoothd goes, or on `close`. */
  readonly lost: AbortSignal = this.#ending.signal;

  private constructor(address: string) {
    // `systemBus` takes no address. The two differ in nothing else.
    this.#bus = sessionBus({ busAddress: address, authMethods: ["EXTERNAL"] });
    this.#bus.on("message", (message) => this.#receive(message));
    (this.#bus as EventEmitter).on("error", (error) => this.close(noBus(address, error)));
    // The library tells of a closed socket nowhere else.
    const { _connection: connection } = this.#bus as unknown as { _connection: EventEmitter };
    connection.on("end", () => this.close(noBus(address, "it closed the connection")));
  }

  /** A connection for calls alone, whose copy of the objects stays empty. */
  static withoutObjects(env?: Env): Bus {
    return new Bus(findSystemBus(env));
  }

  /** Connects, and reads every object. */
  static async open(): Promise<Bus> {
    const bus = Bus.withoutObjects();
    const match = (rule: string) =>
      new Message({
        destination: DBUS,
        path: "/org/freedesktop/DBus",
        interface: DBUS,
        member: "AddMatch",
        signature: "s",
        body: [`type='signal',${rule}`],
      });
    const calls = [
      match(`sender='${BLUEZ}'`),
      match(`sender='${DBUS}',member='NameOwnerChanged',arg0='${BLUEZ}'`),
      bus.#snapshot,
    ];
    try {
      await Promise.all(calls.map((message) => bus.#send(message)));
      return bus;
    } catch (error) {
      bus.close();
      throw error;
    }
  }

  get(path: string, kind: Kind): Properties | undefined {
    return this.#objects.get(kind)?.get(path);
  }

  /** The objects of one kind below a path, in order of path. */
  list(kind: Kind, under = ""): [path: string, properties: Properties][] {
    return [...this.#objects.get(kind) ?? []].filter(([path]) => path.startsWith(`${under}/`))
      .sort(([a], [b]) => a < b ? -1 : 1);
  }

  /** Hears each change, after the copy has taken it. Returns the way to stop. */
  watch(watcher: (change: Change) => void): () => void {
    this.#watchers.add(watcher);
    return () => this.#watchers.delete(watcher);
  }

  /** Resolves once `condition` holds. Rejects with what it throws, or with the signal's reason. */
  until(condition: () => boolean, signal: AbortSignal): Promise<void> {
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const check = () => {
      try {
        if (condition()) resolve();
      } catch (error) {
        reject(error);
      }
    };
    const stops = [this.watch(check), onAbort(signal, () => reject(signal.reason))];
    check();
    return promise.finally(() => stops.forEach((stop) => stop()));
  }

  async call(path: string, kind: Kind, member: string, options: CallOptions = {}): Promise<void> {
    await this.#send(methodCall(path, `${BLUEZ}.${kind}`, member, options), options.unlimited);
  }

  /** Asks for a property, which BlueZ may have changed without a signal. */
  async read(path: string, kind: Kind, name: string): Promise<unknown> {
    const body = [`${BLUEZ}.${kind}`, name];
    const reply = await this.#send(methodCall(path, `${DBUS}.Properties`, "Get", { signature: "ss", body }));
    return (reply?.body[0] as Variant | undefined)?.value;
  }

  async setFlag(path: string, kind: Kind, name: string, value: boolean): Promise<void> {
    const body = [`${BLUEZ}.${kind}`, name, new Variant("b", value)];
    await this.#send(methodCall(path, `${DBUS}.Properties`, "Set", { signature: "ssv", body }));
  }

  close(reason: RadioError = radioClosed()): void {
    if (this.lost.aborted) return;
    this.#ending.abort(reason);
    this.#bus.disconnect();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async #send(message: Message, unlimited = false): Promise<Message | null> {
    this.lost.throwIfAborted();
    try {
      const reply = abortable(this.#bus.call(message), this.lost);
      return await (unlimited ? reply : inTime(reply, message.member));
    } catch (error) {
      throw explain(error);
    }
  }

  #receive({ type, replySerial, sender, path, member, signature, body }: Message): void {
    // Read here and not from the call's promise, which would come after any signal in the same chunk.
    if (type === MessageType.METHOD_RETURN && replySerial === this.#snapshot.serial && !this.#owner) {
      this.#owner = sender;
      for (const [path, interfaces] of Object.entries(body[0] ?? {})) this.#add(path, interfaces);
    }
    if (type !== MessageType.SIGNAL || !this.#owner) return;
    if (sender === DBUS && member === "NameOwnerChanged" && body[1] === this.#owner) this.close(noDaemon());
    if (sender !== this.#owner) return;

    const signal = `${member}(${signature})`;
    if (signal === "InterfacesAdded(oa{sa{sv}})") this.#add(body[0] as string, body[1] as Record<string, Variants>);
    if (signal === "InterfacesRemoved(oas)") this.#remove(body[0] as string, body[1] as string[]);
    if (signal === "PropertiesChanged(sa{sv}as)") {
      this.#change(path, kindOf(body[0] as string), body[1] as Variants, body[2] as string[]);
    }
  }

  #add(path: string, interfaces: Record<string, Variants>): void {
    for (const [name, variants] of Object.entries(interfaces)) {
      const kind = kindOf(name);
      this.#objects.set(kind, (this.#objects.get(kind) ?? new Map()).set(path, {}));
      this.#change(path, kind, variants, []);
    }
  }

  #remove(path: string, interfaces: string[]): void {
    for (const kind of interfaces.map(kindOf)) {
      if (this.#objects.get(kind)?.delete(path)) this.#tell({ path, kind, changed: {} });
    }
  }

  #change(path: string, kind: string, variants: Variants, invalidated: string[]): void {
    const properties = this.#objects.get(kind)?.get(path);
    if (!properties) return;
    const changed = Object.fromEntries(Object.entries(variants).map(([name, { value }]) => [name, value]));
    Object.assign(properties, changed);
    for (const name of invalidated) delete properties[name];
    this.#tell({ path, kind, changed });
  }

  #tell(change: Change): void {
    for (const watcher of this.#watchers) watcher(change);
  }
}

/** Stops waiting for a call that takes too long. */
export async function inTime<T>(reply: Promise<T>, member: string): Promise<T> {
  using limit = new Scope().timeout(CALL_LIMIT_MS, () => noAnswer(member));
  return await abortable(reply, limit.signal);
}

function findSystemBus(env?: Env): string {
  const addresses = systemBusAddresses(env);
  const exists = (socket: string | undefined) => socket !== undefined && existsSync(socket);
  return addresses.find((address) => exists(socketOf(address))) ?? addresses[0]!;
}

function methodCall(path: string, name: string, member: string, { signature, body }: CallOptions = {}): Message {
  // Waiting for systemd to start a bluetoothd that cannot run would take 25 s and explain nothing.
  const flags = MessageFlag.NO_AUTO_START;
  return new Message({ destination: BLUEZ, path, interface: name, member, signature, body, flags });
}

function kindOf(name: string): string {
  return name.replace(`${BLUEZ}.`, "");
}
