// SimpleBLE's C API. A call that takes one of the library's locks is `nonblocking`: the library's own thread may hold
// that lock while it waits for a callback to run on this one.
import process from "node:process";
import { messageOf } from "../../internal/text.ts";
import { RadioError } from "../radio.ts";
import { bundledLibrary, callbacksTakeHandle } from "./locate.ts";

/** What a call returns when it worked. A failure carries no cause. */
export const SUCCESS = 0;

const UUID_SIZE = 37;
/** `simpleble_service_t`. A shorter buffer would corrupt the heap. */
const SERVICE = { size: 10_456, characteristicCount: 80 };
/** `simpleble_uuid_t`, which is passed by value. */
const UUID = { struct: Array<"u8">(UUID_SIZE).fill("u8") } as const;

const action = { parameters: ["pointer"], result: "i32", nonblocking: true } as const;
const text = { parameters: ["pointer"], result: "pointer", nonblocking: true } as const;
const hook = { parameters: ["pointer", "function", "usize"], result: "i32", nonblocking: true } as const;
const subscribe = {
  parameters: ["pointer", UUID, UUID, "function", "usize"],
  result: "i32",
  nonblocking: true,
} as const;

const SYMBOLS = {
  simpleble_free: { parameters: ["pointer"], result: "void" },
  simpleble_adapter_is_bluetooth_enabled: { parameters: [], result: "bool", nonblocking: true },
  simpleble_adapter_get_count: { parameters: [], result: "usize", nonblocking: true },
  simpleble_adapter_get_handle: { parameters: ["usize"], result: "pointer", nonblocking: true },
  simpleble_adapter_identifier: text,
  simpleble_adapter_scan_start: action,
  simpleble_adapter_scan_stop: action,
  simpleble_adapter_set_callback_on_scan_found: hook,
  simpleble_adapter_set_callback_on_scan_updated: hook,
  simpleble_peripheral_release_handle: { parameters: ["pointer"], result: "void", nonblocking: true },
  simpleble_peripheral_identifier: text,
  simpleble_peripheral_address: text,
  simpleble_peripheral_rssi: { parameters: ["pointer"], result: "i16", nonblocking: true },
  simpleble_peripheral_mtu: { parameters: ["pointer"], result: "u16", nonblocking: true },
  simpleble_peripheral_connect: action,
  simpleble_peripheral_disconnect: action,
  simpleble_peripheral_is_connected: { parameters: ["pointer", "buffer"], result: "i32", nonblocking: true },
  simpleble_peripheral_services_count: { parameters: ["pointer"], result: "usize", nonblocking: true },
  simpleble_peripheral_services_get: { parameters: ["pointer", "usize", "buffer"], result: "i32", nonblocking: true },
  // The same two, for use inside a scan callback.
  countServicesNow: { name: "simpleble_peripheral_services_count", parameters: ["pointer"], result: "usize" },
  getServiceNow: {
    name: "simpleble_peripheral_services_get",
    parameters: ["pointer", "usize", "buffer"],
    result: "i32",
  },
  simpleble_peripheral_write_request: {
    parameters: ["pointer", UUID, UUID, "buffer", "usize"],
    result: "i32",
    nonblocking: true,
  },
  simpleble_peripheral_notify: subscribe,
  simpleble_peripheral_indicate: subscribe,
  simpleble_peripheral_set_callback_on_disconnected: hook,
} as const;

const VERSION_SYMBOLS = {
  simpleble_get_version: { parameters: [], result: "pointer", optional: true },
  simpleble_peripheral_mtu: { parameters: ["pointer"], result: "u16", optional: true },
} as const;

/** An adapter or a peripheral. */
export type Handle = Deno.PointerObject;

/** The loaded library. It stays until the process ends, because its thread cannot be stopped. */
export class Library {
  readonly c: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];
  /** These three serve everyone, by the number in `userdata`, so none is ever freed under the library's feet. */
  readonly onScan: Callback<Handle>;
  readonly onValue: Callback<Uint8Array>;
  readonly onDisconnect: Callback<void>;

  private constructor(path: string) {
    const probe = Deno.dlopen(path, VERSION_SYMBOLS).symbols;
    const version = probe.simpleble_get_version?.();
    const handleFirst = callbacksTakeHandle(
      version ? Deno.UnsafePointerView.getCString(version) : null,
      Boolean(probe.simpleble_peripheral_mtu),
    );
    this.c = Deno.dlopen(path, SYMBOLS).symbols;

    this.onScan = new Callback(["pointer", "pointer"], ([, peripheral]) => peripheral as Handle);
    this.onDisconnect = new Callback(["pointer"], () => {});
    this.onValue = new Callback<Uint8Array>(
      [...handleFirst ? ["pointer"] as const : [], UUID, UUID, "pointer", "usize"],
      (args) => {
        const [data, length] = args.slice(-2) as [Deno.PointerValue, bigint];
        // The library frees its bytes when the callback returns.
        const copy = new Uint8Array(Number(length));
        if (data && copy.length > 0) Deno.UnsafePointerView.copyInto(data, copy);
        return copy;
      },
    );
  }

  /** Loads a user's own library, or else the bundled one. */
  static async load(ownPath: string | undefined): Promise<Library> {
    const path = ownPath ?? await bundledLibrary();
    try {
      return new Library(path);
    } catch (error) {
      if (error instanceof RadioError) throw error;
      const cure = ownPath
        ? "LATCHKEY_SIMPLEBLE must be the path of SimpleBLE's C library, built for this machine."
        : process.platform === "linux"
        ? "It needs glibc 2.34 and the libdbus-1-3 package; LATCHKEY_RADIO=bluez needs neither."
        : "Set LATCHKEY_SIMPLEBLE to a build of your own.";
      const detail = messageOf(error).replace(/\s+/g, " ").slice(0, 250);
      throw new RadioError("unsupported", `SimpleBLE could not be loaded (${detail}). ${cure}`);
    }
  }

  /** Reads and frees a string that the library made. */
  async string(result: Promise<Deno.PointerValue>): Promise<string> {
    const pointer = await result;
    if (!pointer) return "";
    try {
      return Deno.UnsafePointerView.getCString(pointer);
    } catch {
      // A name may be cut off in the middle of a character.
      return "";
    } finally {
      this.c.simpleble_free(pointer);
    }
  }

  async isConnected(peripheral: Handle): Promise<boolean> {
    const answer = new Uint8Array(1);
    return await this.c.simpleble_peripheral_is_connected(peripheral, answer) === SUCCESS && answer[0] === 1;
  }

  /** How many characteristics a connected device has. */
  async countCharacteristics(peripheral: Handle): Promise<number> {
    const struct = new Uint8Array(SERVICE.size);
    const services = await this.c.simpleble_peripheral_services_count(peripheral);
    let count = 0;
    for (let index = 0n; index < services; index++) {
      if (await this.c.simpleble_peripheral_services_get(peripheral, index, struct) !== SUCCESS) break;
      count += new DataView(struct.buffer).getUint32(SERVICE.characteristicCount, true);
    }
    return count;
  }

  /**
   * The services in an advert. Call it only inside the scan callback, while the library's thread waits for us: the next
   * advert rewrites the list without a lock. On Linux that thread holds a lock which this needs, and D-Bus tells them.
   */
  advertisedServices(peripheral: Handle): string[] {
    if (process.platform === "linux") return [];
    const struct = new Uint8Array(SERVICE.size);
    const uuids = [];
    for (let index = 0n, count = this.c.countServicesNow(peripheral); index < count; index++) {
      if (this.c.getServiceNow(peripheral, index, struct) !== SUCCESS) break;
      uuids.push(new TextDecoder().decode(struct.subarray(0, UUID_SIZE - 1)).toLowerCase());
    }
    return uuids;
  }
}

/** A UUID as the library takes it. */
export function uuidStruct(uuid: string): Uint8Array<ArrayBuffer> {
  const struct = new Uint8Array(UUID_SIZE);
  new TextEncoder().encodeInto(uuid, struct.subarray(0, -1));
  return struct;
}

/** One C function that the library's thread may call, and that passes each call on to the listener it names. */
class Callback<T> {
  readonly #listeners = new Map<bigint, (value: T) => void>();
  #nextId = 1n;
  readonly pointer: Deno.PointerObject;

  constructor(parameters: readonly Deno.NativeType[], read: (args: unknown[]) => T) {
    const definition = { parameters: [...parameters, "usize"], result: "void" } as const;
    this.pointer = Deno.UnsafeCallback.threadSafe(definition, (...args: unknown[]) => {
      try {
        this.#listeners.get(BigInt(args.at(-1) as bigint))?.(read(args.slice(0, -1)));
      } catch (error) {
        // It would be lost without a trace on its way back through C.
        console.error(error);
      }
    }).pointer;
  }

  /** Returns the `userdata` that reaches this listener, until the signal aborts. */
  listen(listener: (value: T) => void, signal?: AbortSignal): bigint {
    const id = this.#nextId++;
    if (!signal?.aborted) this.#listeners.set(id, listener);
    signal?.addEventListener("abort", () => this.#listeners.delete(id));
    return id;
  }
}
