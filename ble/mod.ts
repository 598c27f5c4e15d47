/**
 * Bluetooth LE for Latchkey: the {@linkcode Radio} interface, and a radio that keeps native code in a child process.
 *
 * @module
 */
import { SidecarRadio } from "./sidecar/client.ts";
import { planLaunch } from "./sidecar/launch.ts";
import type { Radio } from "./radio.ts";

export * from "./radio.ts";

/** Options for {@linkcode openRadio}. */
export interface RadioOptions {
  /** Where to read `LATCHKEY_SIDECAR`, `LATCHKEY_RADIO` and `LATCHKEY_SIMPLEBLE`. Default: the process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Hears what passes to and from the sidecar, without adverts or the bytes of any frame. */
  readonly trace?: (line: string) => void;
}

/**
 * This machine's Bluetooth. The sidecar starts on first use, and again after it dies or stops answering.
 *
 * @example A failure names its cause
 * ```ts
 * import { openRadio, RadioError } from "@latchkey/tedee/ble";
 *
 * await using radio = openRadio({ env: { LATCHKEY_SIDECAR: "/no/such/program" } });
 * try {
 *   await radio.scan((advert) => console.log(advert.name), { signal: AbortSignal.timeout(5000) });
 * } catch (error) {
 *   if (!(error instanceof RadioError)) throw error;
 *   console.log(error.code, error.message);
 * }
 * ```
 */
export function openRadio(options: RadioOptions = {}): Radio {
  return new SidecarRadio(() => planLaunch(options.env), { trace: options.trace });
}

/**
 * Turns this process into the sidecar, and ends the process when stdin closes. A bundled or compiled program starts
 * itself again with the one argument `sidecar`, and must then call this before it does anything else.
 */
export async function runSidecar(): Promise<never> {
  const { main } = await import("./sidecar/main.ts");
  return main();
}
