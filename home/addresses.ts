import type { Radio } from "../ble/mod.ts";
import { messageOf } from "../internal/text.ts";
import type { AddressBook } from "../lock/mod.ts";
import type { Enrolment } from "./enrolment.ts";

/** An address is learnt just before a move is sent, which must not wait for the disk. */
const WRITE_AFTER_MS = 100;

/** Where each lock last proved itself. It is only a hint, so no failure to read or write it stops a call. */
export class Addresses {
  readonly #unwritten = new Map<string, string>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly enrolment: Enrolment, private readonly trace?: (line: string) => void) {}

  of(serial: string): AddressBook {
    return {
      recall: () => this.#unwritten.get(serial) ?? this.#try(() => this.enrolment.lock(serial)?.address) ?? null,
      isOtherLock: (address) => (this.#try(() => this.enrolment.serialAt(address)) ?? serial) !== serial,
      remember: (address) => {
        this.#unwritten.set(serial, address);
        this.#timer ??= setTimeout(() => this.flush(), WRITE_AFTER_MS);
      },
    };
  }

  /** Has each lock's radio drop what it has kept of the lock. Gives a warning for each that could not. */
  async forgetDevices(radioOf: (serial: string) => Radio): Promise<string[]> {
    const warnings: string[] = [];
    for (const { serial, name } of this.enrolment.list()) {
      const address = this.of(serial).recall();
      if (address === null) continue;
      await radioOf(serial).forget?.(address).catch((error) =>
        warnings.push(
          `Bluetooth may still remember ${name}. ${messageOf(error)} Then run \`bluetoothctl remove ${address}\`.`,
        )
      );
    }
    return warnings;
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#unwritten.size > 0) this.#try(() => this.enrolment.saveAddresses(this.#unwritten));
    this.#unwritten.clear();
  }

  #try<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.trace?.(`addresses: ${messageOf(error)}`);
      return undefined;
    }
  }
}
