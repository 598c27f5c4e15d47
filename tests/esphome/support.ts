// A simulated proxy in front of a simulated radio: over TCP, or over a network in memory that a fake clock can drive.
import { EventEmitter } from "node:events";
import { ProxyRadio } from "../../ble/esphome/radio.ts";
import { openRadio, parseProxy } from "../../ble/mod.ts";
import { tryFileLock } from "../../home/file_lock.ts";
import { SimProxy } from "../../sim/mod.ts";

export const KEY = "AQIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0eHyA=";
export const OTHER_KEY = "/wIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0eHyA=";

/** Starts a proxy on loopback, and gives the variables that lead to it. */
export async function startProxy(air, stack, options = {}) {
  const proxy = stack.use(new SimProxy(air, { batchMs: 5, ...options }));
  return { proxy, env: { LATCHKEY_RADIO: await proxy.listen(), LATCHKEY_ESPHOME_KEY: options.key } };
}

/** Radios that share a proxy as the processes of one home do. */
export async function sharers(stack, subfolder = "") {
  const top = stack.adopt(await Deno.makeTempDir(), (folder) => Deno.remove(folder, { recursive: true }));
  const folder = `${top}/${subfolder}`;
  await Deno.mkdir(folder, { recursive: true });
  // The first stands for a home that takes no socket.
  const folders = () => [`${top}/absent`, folder];
  const sharing = { foldersToWrite: folders, foldersToRead: folders, tryLock: (name) => tryFileLock(top, name) };
  return { folder, open: (env) => stack.use(openRadio({ env, sharing })) };
}

/** One end of a connection that behaves as TCP does: after a close it still delivers, and after a reset it does not. */
class MemorySocket extends EventEmitter {
  connecting = false;
  destroyed = false;
  writableLength = 0;
  unsent = [];

  constructor(network) {
    super();
    this.network = network;
  }

  setNoDelay() {}

  write(bytes) {
    if (!this.destroyed) this.#send(() => this.peer.destroyed || this.peer.emit("data", bytes));
  }

  end() {
    this.#send(() => this.peer.emit("end"));
  }

  destroy() {
    this.destroyed = true;
    this.#send(() => this.peer.emit("close"));
  }

  resetAndDestroy() {
    if (this.network.isOut) this.unsent.length = 0;
    this.destroy();
  }

  flush() {
    while (!this.network.isOut && this.unsent.length > 0) this.unsent.shift()();
  }

  #send(deliver) {
    this.unsent.push(deliver);
    queueMicrotask(() => this.flush());
  }
}

/** A proxy, and the Wi-Fi between it and any number of radios. */
export function memoryProxy(air, options = {}) {
  const proxy = new SimProxy(air, options);
  const sockets = [];
  const wifi = {
    isOut: false,
    comeBack() {
      wifi.isOut = false;
      sockets.forEach((socket) => socket.flush());
    },
  };
  function dial() {
    const [near, far] = [new MemorySocket(wifi), new MemorySocket(wifi)];
    [near.peer, far.peer] = [far, near];
    sockets.push(near, far);
    near.unsent.push(() => (proxy.accept(far), near.emit("connect")));
    queueMicrotask(() => near.flush());
    return near;
  }
  const open = ({ key = options.key, trace } = {}) =>
    new ProxyRadio(parseProxy("esphome://door.local", key ?? undefined), { dial, trace });
  /** Sends bytes to the newest client, as if from the proxy. */
  const inject = (bytes) => sockets.at(-1).write(bytes);
  return { proxy, wifi, open, inject };
}
