import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import type { Radio } from "../../ble/mod.ts";
import { fromBase64, toHex } from "../../internal/bytes.ts";
import { BluetoothProxy } from "./bluetooth.ts";
import { type Request, ServerWire } from "./wire.ts";

const MAX_CLIENTS = 5;
const MAX_REMEMBERED_REQUESTS = 1000;
/** The API's minor version, by the first release that has it. */
const API_MINORS = [["2026.8", 15], ["2026.1", 14], ["2025.10", 13], ["2025.8", 12], ["2023.6", 10]] as const;

/** Options of a {@linkcode SimProxy}. */
export interface SimProxyOptions {
  /** The API key, in base64. Default: no encryption. */
  readonly key?: string;
  /** The ESPHome release to act as, from `2024.10`. Default `2026.8`. */
  readonly firmware?: string;
  /** The feature flags. Default: all that the release has. 33 is a proxy that only listens, and 0 is no proxy. */
  readonly features?: number;
  /** It starts with a passive scan, which hears no scan responses. */
  readonly passive?: boolean;
  /** It wants a password, as firmware before 2026.1 could. */
  readonly password?: boolean;
  /** How many links it has room for. Default 3. */
  readonly slots?: number;
  /** The time for which it gathers adverts. Default 100. */
  readonly batchMs?: number;
}

/** What a {@linkcode SimProxy} needs of a client's socket. */
export interface SimProxySocket {
  /** Listens for bytes, and for the socket's end. */
  on(event: "data" | "end" | "error" | "close", listener: (chunk: Uint8Array) => void): unknown;
  /** Sends bytes. */
  write(bytes: Uint8Array): unknown;
  /** Closes after what was written. */
  end(): unknown;
  /** Closes at once. */
  destroy(): unknown;
}

interface Client {
  readonly socket: SimProxySocket;
  readonly wire: ServerWire;
  loggedIn: boolean;
}

/** An ESPHome Bluetooth proxy in front of a simulated radio. Its behaviour follows the firmware's source. */
export class SimProxy implements AsyncDisposable {
  /** The ids of the newest 1,000 requests, oldest first. */
  readonly requests: number[] = [];
  /** The ids of the messages that are lost on their way out, as when the send buffer is full. */
  readonly loses: Set<number> = new Set();
  readonly #options: SimProxyOptions;
  readonly #firmware: string;
  readonly #mac = toHex(crypto.getRandomValues(new Uint8Array(6)));
  readonly #bluetooth: BluetoothProxy;
  readonly #clients = new Set<Client>();
  #subscriber: Client | undefined;
  #server: Server | undefined;

  /** The radio stays yours to close. */
  constructor(air: Radio, options: SimProxyOptions = {}) {
    const { slots = 3, batchMs = 100, passive = false, firmware = "2026.8" } = this.#options = options;
    this.#firmware = firmware;
    this.#bluetooth = new BluetoothProxy(air, { slots, batchMs, passive, from: (release) => this.#from(release) });
  }

  /** How many clients are connected. */
  get clients(): number {
    return this.#clients.size;
  }

  /** Listens on loopback, and gives the value for `LATCHKEY_RADIO`. */
  async listen(): Promise<string> {
    const server = this.#server = createServer((socket) => this.accept(socket.setNoDelay(true)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    return `esphome://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  /** Serves a client that came some other way, such as through memory. */
  accept(socket: SimProxySocket): void {
    socket.on("error", () => {});
    if (this.#clients.size === MAX_CLIENTS) return void socket.destroy();
    const { key } = this.#options;
    const greeting = this.#from("2025.4") ? `door\0${this.#mac}\0` : "door\0";
    const wire = new ServerWire(key ? fromBase64(key) : undefined, greeting, (bytes) => socket.write(bytes));
    const client = { socket, wire, loggedIn: false };
    this.#clients.add(client);
    for (const event of ["end", "close"] as const) socket.on(event, () => this.#drop(client));
    socket.on("data", (chunk) => {
      try {
        for (const request of wire.read(chunk)) if (this.#clients.has(client)) this.#handle(client, request);
      } catch {
        this.#drop(client);
      }
    });
  }

  /** Drops every client and link, as a power cut does. */
  restart(): void {
    for (const client of this.#clients) {
      this.#drop(client);
      client.socket.destroy();
    }
  }

  /** Drops every client, and stops listening. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.restart();
    const server = this.#server;
    if (server?.listening) await new Promise((resolve) => server.close(resolve));
  }

  #from(release: string): boolean {
    return this.#firmware.localeCompare(release, "en", { numeric: true }) >= 0;
  }

  #send(client: Client, ...[id, body]: Parameters<ServerWire["send"]>): void {
    if (!this.loses.has(id)) client.wire.send(id, body);
  }

  #drop(client: Client): void {
    if (!this.#clients.delete(client)) return;
    client.socket.end();
    this.#unsubscribe(client);
  }

  #unsubscribe(client: Client): void {
    if (this.#subscriber !== client) return;
    this.#subscriber = undefined;
    this.#bluetooth.unsubscribe();
  }

  #handle(client: Client, request: Request): void {
    if (this.requests.push(request.id) > MAX_REMEMBERED_REQUESTS) this.requests.shift();
    const { password, features = 63 | (this.#from("2025.5") ? 64 : 0) | (this.#from("2026.3") ? 128 : 0) } =
      this.#options;
    const minor = API_MINORS.find(([release]) => this.#from(release))?.[1] ?? 9;
    switch (request.id) {
      case 1:
        return this.#send(client, 2, { 1: 1, 2: minor, 4: "door" });
      case 3:
        client.loggedIn = !password;
        return void ((password || !this.#from("2025.10")) && this.#send(client, 4, { 1: password }));
      case 5:
        this.#send(client, 6);
        return this.#drop(client);
      case 7:
        return this.#send(client, 8);
      case 9: {
        const mac = this.#mac.toUpperCase().replace(/..(?!$)/g, "$&:");
        // A later release is to leave the flags to message 150 alone.
        return this.#send(client, 10, { 2: "door", 3: mac, 4: this.#firmware, 15: !this.#from("2028.1") && features });
      }
      case 149:
        return void (minor >= 15 && this.#send(client, 150, { 1: { 1: features } }));
    }
    if (!client.loggedIn && (password || !this.#from("2025.8"))) return this.#drop(client);
    if (request.id === 80) this.#send(client, 81, this.#bluetooth.slotsMessage());
    else if (request.id === 87) this.#unsubscribe(client);
    else if (request.id !== 66) this.#bluetooth.handle(request);
    else if (!this.#subscriber || this.#from("2026.7")) {
      this.#subscriber = client;
      const raw = request.numbers[1] === 1 || this.#from("2025.8");
      this.#bluetooth.subscribe((id, body) => (id !== 93 || raw) && this.#send(client, id, body));
    }
  }
}
