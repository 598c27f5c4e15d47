import { abortable } from "../../internal/wait.ts";
import { problem } from "../problems.ts";
import type { Characteristic, Link } from "../radio.ts";
import { MAX_VALUE } from "../sidecar/protocol.ts";
import { type Handle, type Library, SUCCESS, uuidStruct } from "./library.ts";

/** A link that SimpleBLE holds. */
export class NativeLink implements Link {
  readonly #library: Library;
  readonly #handle: Handle;
  readonly #giveBack: () => void;
  readonly #ending = new AbortController();
  readonly #calls = new Set<Promise<unknown>>();
  #leaving: Promise<void> | undefined;
  readonly address: string;
  readonly closed: AbortSignal = this.#ending.signal;
  maxWrite: number | null = null;

  private constructor(library: Library, handle: Handle, address: string, giveBack: () => void) {
    this.#library = library;
    this.#handle = handle;
    this.#giveBack = giveBack;
    this.address = address;
  }

  /** Connects. `giveBack` is called once no call uses the handle any more. */
  static async open(library: Library, handle: Handle, address: string, giveBack: () => void): Promise<NativeLink> {
    const { c, onDisconnect } = library;
    const link = new NativeLink(library, handle, address, giveBack);
    try {
      await link.#run("connect", () => c.simpleble_peripheral_connect(handle));
      const id = onDisconnect.listen(() => link.letGo(), link.closed);
      await link.#run(
        "watch",
        () => c.simpleble_peripheral_set_callback_on_disconnected(handle, onDisconnect.pointer, id),
      );
      const mtu = await link.#use(() => c.simpleble_peripheral_mtu(handle));
      // 0 when the link has already gone, and 65,533 when the stack does not tell.
      if (mtu === 0 && !await link.#use(() => library.isConnected(handle))) throw problem("not-connected");
      link.maxWrite = mtu > 0 && mtu <= MAX_VALUE + 2 ? Math.min(mtu, MAX_VALUE) : null;
      return link;
    } catch (error) {
      await link.disconnect();
      throw error;
    }
  }

  /** How many characteristics the library knows of so far. */
  size(): Promise<number> {
    return this.#use(() => this.#library.countCharacteristics(this.#handle));
  }

  subscribe(
    target: Characteristic,
    onValue: (data: Uint8Array) => void,
    { indicate = false }: { readonly indicate?: boolean } = {},
  ): Promise<void> {
    const { c, onValue: callback } = this.#library;
    const subscribe = indicate ? c.simpleble_peripheral_indicate : c.simpleble_peripheral_notify;
    const id = callback.listen(onValue, this.closed);
    return this.#run("subscribe", () => subscribe(this.#handle, ...structs(target), callback.pointer, id));
  }

  write(target: Characteristic, data: Uint8Array): Promise<void> {
    const { simpleble_peripheral_write_request: write } = this.#library.c;
    return this.#run("write", () => write(this.#handle, ...structs(target), data.slice(), BigInt(data.length)));
  }

  disconnect(): Promise<void> {
    if (!this.closed.aborted) {
      this.#use(() => this.#library.c.simpleble_peripheral_disconnect(this.#handle)).catch(() => {});
    }
    return this.letGo();
  }

  /** Stops using the link, without a disconnect. Resolves once the library has finished every call on it. */
  letGo(): Promise<void> {
    this.#leaving ??= Promise.allSettled(this.#calls).then(this.#giveBack);
    this.#ending.abort(problem("not-connected"));
    return this.#leaving;
  }

  async #run(what: string, call: () => Promise<number>): Promise<void> {
    if (await this.#use(call) !== SUCCESS) throw problem("failed", `SimpleBLE could not ${what}`);
  }

  async #use<T>(call: () => Promise<T>): Promise<T> {
    this.closed.throwIfAborted();
    const result = call().finally(() => this.#calls.delete(result));
    this.#calls.add(result);
    return await abortable(result, this.closed);
  }
}

function structs({ service, characteristic }: Characteristic): [Uint8Array<ArrayBuffer>, Uint8Array<ArrayBuffer>] {
  return [uuidStruct(service), uuidStruct(characteristic)];
}
