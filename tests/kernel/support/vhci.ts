// /dev/vhci: while it is open, the kernel has one more Bluetooth adapter, and this process is its hardware.
// It goes through the C library, because closing a `Deno.FsFile` does not end a read that waits.
import { Buffer } from "node:buffer";

const [O_RDWR, O_NONBLOCK, O_CLOEXEC, POLLIN] = [0x2, 0x800, 0x80000, 0x1];
const POLL_MS = 250;
const VENDOR_PACKET = 0xff;

const libc = Deno.dlopen("libc.so.6", {
  open: { parameters: ["buffer", "i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  write: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32", nonblocking: true },
  close: { parameters: ["i32"], result: "i32" },
}).symbols;

export class Vhci {
  readonly #descriptor = libc.open(Buffer.from("/dev/vhci\0"), O_RDWR | O_NONBLOCK | O_CLOEXEC);
  readonly #named = Promise.withResolvers<string>();
  readonly #reading: Promise<void>;
  #open = true;
  /** Such as `hci0`. */
  readonly name = this.#named.promise;

  constructor(onPacket: (packet: Buffer) => void) {
    if (this.#descriptor < 0) throw new Error("There is no /dev/vhci. Run this with `deno task test:kernel`.");
    this.send(Buffer.of(VENDOR_PACKET, 0));
    this.#reading = this.#read(onPacket);
  }

  /** The kernel refuses packets while the adapter is down, and they are then lost, as on a real bus. */
  send(packet: Uint8Array): void {
    if (this.#open) libc.write(this.#descriptor, packet, BigInt(packet.length));
  }

  close(): Promise<void> {
    this.#open = false;
    return this.#reading;
  }

  async #read(onPacket: (packet: Buffer) => void): Promise<void> {
    const buffer = new Uint8Array(1024);
    while (this.#open) {
      await libc.poll(Int32Array.of(this.#descriptor, POLLIN), 1n, POLL_MS);
      const length = Number(libc.read(this.#descriptor, buffer, BigInt(buffer.length)));
      if (length <= 0 || !this.#open) continue;
      if (buffer[0] === VENDOR_PACKET) this.#named.resolve(`hci${buffer[2]}`);
      else onPacket(Buffer.from(buffer.subarray(0, length)));
    }
    libc.close(this.#descriptor);
  }
}
