import { type Link, RadioError } from "../ble/mod.ts";
import { LockError } from "./errors.ts";

const uuid = (short: string): string => `${short}-4899-489f-a301-fbee544b1db0`;
export const SERVICE = uuid("00000002");
const target = (short: string) => ({ service: SERVICE, characteristic: uuid(short) });

const EVENTS = target("00000101");
const HANDSHAKE_IN = target("00000301");
const OUT = { handshake: target("00000401"), command: target("00000501") };

const HELLO_LENGTH = 153;

/** A link to a lock's service: one stream of frames in, and one write at a time out. */
export class Channel {
  /** Takes every frame, from whichever characteristic. The handshake and the session set it in turn. */
  onFrame: (frame: Uint8Array) => void = () => {};
  #lastWrite: Promise<unknown> = Promise.resolve();

  constructor(readonly link: Link) {}

  /** The longest frame to send. Below a hello's length, the adapter's figure is wrong or nothing will work. */
  get maxFrame(): number {
    const { maxWrite } = this.link;
    return maxWrite !== null && maxWrite >= HELLO_LENGTH ? maxWrite : Infinity;
  }

  async subscribe(): Promise<void> {
    const onValue = (frame: Uint8Array): void => this.onFrame(frame);
    await Promise.all([
      this.link.subscribe(HANDSHAKE_IN, onValue),
      this.link.subscribe(OUT.command, onValue, { indicate: true }),
      this.link.subscribe(EVENTS, onValue),
    ]);
  }

  /** Writes after the writes before it. `lastLook` runs just before the frame leaves, and may throw to stop it. */
  write(to: keyof typeof OUT, frame: Uint8Array, lastLook?: () => void): Promise<void> {
    const written = this.#lastWrite.then(async () => {
      this.link.closed.throwIfAborted();
      lastLook?.();
      try {
        await this.link.write(OUT[to], frame);
      } catch (error) {
        throw this.#mayBeTooLong(frame, error) ? mtuError(frame, this.link.maxWrite, error) : error;
      }
    });
    this.#lastWrite = written.catch(() => {});
    return written;
  }

  #mayBeTooLong(frame: Uint8Array, error: unknown): error is RadioError {
    return error instanceof RadioError && error.code === "failed" && !this.link.closed.aborted &&
      frame.length >= HELLO_LENGTH && frame.length > (this.link.maxWrite ?? 0);
  }
}

function mtuError(frame: Uint8Array, maxWrite: number | null, cause: RadioError): LockError {
  const reported = maxWrite === null ? "does not report its MTU" : `reports an MTU with room for ${maxWrite}`;
  return new LockError(
    "radio",
    `A write of ${frame.length} bytes failed (${cause.message}), and the adapter ${reported}. The lock needs an ` +
      `ATT MTU of at least ${frame.length + 3}: use a Bluetooth 4.2 or later adapter.`,
    { cause },
  );
}
