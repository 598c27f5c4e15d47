// A `Connect` that the parent sends before it starts the sidecar. The link then takes two adverts, in which the sidecar
// has time to start and take the connect over, as it would one that a dead process left running.
import { readdirSync } from "node:fs";
import { type Env, variable } from "../../internal/env.ts";
import { succeedsWithin } from "../../internal/wait.ts";
import { adapterPath } from "./adapters.ts";
import { Bus } from "./bus.ts";
import { Device, waitBriefly } from "./device.ts";

const ADAPTER_NAME = /^hci\d+$/;
/** How long a slow bus may keep the sidecar from starting. */
const HEAD_START_MS = 100;

/** A connect that BlueZ is working on. Disposing of it leaves the connect, or its link, to the sidecar. */
export class EarlyConnect implements Disposable {
  readonly #device: Device;
  readonly #failure = new AbortController();
  /** Aborts if the connect fails, which BlueZ tells only to the one who asked. */
  readonly failed: AbortSignal = this.#failure.signal;

  private constructor(device: Device) {
    this.#device = device;
    device.connect().catch((error) => this.#failure.abort(error));
  }

  /** Gives nothing where only a scan can tell which adapter to use. */
  static async start(address: string, env: Env): Promise<EarlyConnect | undefined> {
    const adapter = onlyAdapter(env);
    if (!adapter) return undefined;
    const bus = Bus.withoutObjects(env);
    const path = `${adapterPath(adapter)}/dev_${address.replaceAll(":", "_")}`;
    const early = new EarlyConnect(new Device(bus, path));
    // BlueZ answers in order, so any reply shows that it has the `Connect`. On one core, the sidecar would delay that.
    await succeedsWithin(bus.read(path, "Device1", "Connected"), HEAD_START_MS);
    return early;
  }

  /** For when the sidecar did not take it over. */
  cancel(): Promise<void> {
    return waitBriefly(this.#device.disconnect());
  }

  [Symbol.dispose](): void {
    this.#device.bus.close();
  }
}

function onlyAdapter(env: Env): string | undefined {
  const choice = variable("LATCHKEY_ADAPTER", env)?.trim().toLowerCase();
  const names = (choice ? [choice] : readdirSync("/sys/class/bluetooth")).filter((name) => ADAPTER_NAME.test(name));
  return names.length === 1 ? names[0] : undefined;
}
