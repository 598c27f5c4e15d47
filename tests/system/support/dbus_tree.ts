// The D-Bus side of a service: objects with properties and methods, and the standard interfaces over them.
import { type EventEmitter, once } from "node:events";
import type { Socket } from "node:net";
import { DBusError, Message, type MessageBus, sessionBus, Variant } from "@jellybrick/dbus-next";

const MANAGER = "org.freedesktop.DBus.ObjectManager";
const PROPERTIES = "org.freedesktop.DBus.Properties";

export type Variants = Record<string, Variant>;
export type Methods = Record<string, (call: Message) => unknown>;

/** Each object has one interface. A method named `onProperty` is called when a client has set that property. */
export class ObjectTree {
  readonly #objects = new Map<string, { name: string; properties: Variants; methods: Methods }>();
  #open = true;
  /** Hears the unique name of each client that leaves the bus. */
  onClientGone = (_name: string) => {};

  private constructor(readonly bus: MessageBus) {
    (bus as EventEmitter).on("error", () => this.#open = false);
    bus.on(
      "message",
      ({ member, body }) => member === "NameOwnerChanged" && !body[2] && this.onClientGone(`${body[0]}`),
    );
    bus.addMethodHandler((call) => (this.#answer(call), true));
  }

  static async connect(busAddress: string): Promise<ObjectTree> {
    const tree = new ObjectTree(sessionBus({ busAddress }));
    await tree.bus.call(
      new Message({
        destination: "org.freedesktop.DBus",
        path: "/org/freedesktop/DBus",
        interface: "org.freedesktop.DBus",
        member: "AddMatch",
        signature: "s",
        body: ["type='signal',member='NameOwnerChanged'"],
      }),
    );
    return tree;
  }

  add(path: string, name: string, properties: Variants, methods: Methods = {}): void {
    this.#objects.set(path, { name, properties, methods });
    this.#send(Message.newSignal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", [path, { [name]: properties }]));
  }

  /** Removes everything whose path starts like this, children first. */
  remove(prefix: string): void {
    for (const [path, { name }] of [...this.#objects].reverse()) {
      if (!path.startsWith(prefix)) continue;
      this.#objects.delete(path);
      this.#send(Message.newSignal("/", MANAGER, "InterfacesRemoved", "oas", [path, [name]]));
    }
  }

  get(path: string, property: string): unknown {
    return this.#objects.get(path)?.properties[property]?.value;
  }

  set(path: string, changed: Variants, invalidated: string[] = []): void {
    const object = this.#objects.get(path);
    if (!object) return;
    Object.assign(object.properties, changed);
    for (const name of invalidated) delete object.properties[name];
    this.#send(
      Message.newSignal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", [object.name, changed, invalidated]),
    );
  }

  /** Changes a property with no signal. */
  setQuietly(path: string, changed: Variants): void {
    Object.assign(this.#objects.get(path)?.properties ?? {}, changed);
  }

  async close(): Promise<void> {
    this.#open = false;
    if (!this.#socket.closed) await once(this.#socket.destroy(), "close");
  }

  get #socket(): Socket {
    return (this.bus as unknown as { _connection: { stream: Socket } })._connection.stream;
  }

  async #answer(call: Message): Promise<void> {
    try {
      this.#send(Message.newMethodReturn(call, ...await this.#run(call)));
    } catch (error) {
      const type = error instanceof DBusError ? error.type : "org.bluez.Error.Failed";
      this.#send(Message.newError(call, type, (error as Error).message));
    }
  }

  async #run(call: Message): Promise<[signature?: string, body?: unknown[]]> {
    if (call.interface === MANAGER) {
      const all = [...this.#objects].map(([path, { name, properties }]) => [path, { [name]: properties }]);
      return ["a{oa{sa{sv}}}", [Object.fromEntries(all)]];
    }
    const object = this.#objects.get(call.path);
    if (!object) throw new DBusError("org.freedesktop.DBus.Error.UnknownObject", `No object ${call.path}`);
    if (call.interface === PROPERTIES && call.member === "Get") {
      const value = object.properties[call.body[1] as string];
      if (!value) throw new DBusError("org.freedesktop.DBus.Error.InvalidArgs", "No such property");
      return ["v", [value]];
    }
    const setter = call.interface === PROPERTIES && call.member === "Set";
    if (setter && object.properties[call.body[1] as string]) {
      this.set(call.path, { [call.body[1] as string]: call.body[2] as Variant });
      object.methods[`on${call.body[1]}`]?.(call);
      return [];
    }
    const method = call.interface === object.name && object.methods[call.member];
    if (!method) throw new DBusError("org.freedesktop.DBus.Error.UnknownMethod", `No method ${call.member}`);
    await method(call);
    return [];
  }

  #send(message: Message): void {
    if (this.#open && this.#socket.writable) this.bus.send(message);
  }
}

export const text = (value: string) => new Variant("s", value);
export const texts = (values: readonly string[]) => new Variant("as", [...values]);
export const flag = (value: boolean) => new Variant("b", value);
