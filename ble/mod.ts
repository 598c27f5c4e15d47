/**
 * Bluetooth LE for Latchkey: the {@linkcode Radio} interface, a radio that keeps native code in a child process, and
 * one that uses an ESPHome Bluetooth proxy.
 *
 * @module
 */
import { variable } from "../internal/env.ts";
import { LazyRadio } from "./lazy.ts";
import { isProxy, parseProxy, type ProxySharing } from "./proxy_settings.ts";
import { SidecarRadio } from "./sidecar/client.ts";
import { planLaunch } from "./sidecar/launch.ts";
import type { Radio } from "./radio.ts";

export { isProxy, parseProxy, type ProxySettings, type ProxySharing } from "./proxy_settings.ts";
export * from "./radio.ts";

/** Options for {@linkcode openRadio}. */
export interface RadioOptions {
  /** Where to read `LATCHKEY_RADIO`, `LATCHKEY_ADAPTER` and the like. Default: the process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Hears what passes to and from the sidecar or the proxy, without adverts or the bytes of any frame. */
  readonly trace?: (line: string) => void;
  /** Told of trouble that stops nothing. */
  readonly onWarning?: (message: string) => void;
  /** Lets processes share a proxy, as a home's do. Without it, this radio takes the proxy from any other. */
  readonly sharing?: ProxySharing;
}

/**
 * This machine's Bluetooth, or the proxy that `LATCHKEY_RADIO` names. The sidecar is started, or the proxy called, on
 * first use, and again after it dies or stops answering.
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
  const { env, trace, onWarning, sharing } = options;
  const name = variable("LATCHKEY_RADIO", env) ?? "";
  if (!isProxy(name)) return new SidecarRadio(() => planLaunch(env), { trace, onWarning });
  return new LazyRadio(async () => {
    const proxy = parseProxy(name, variable("LATCHKEY_ESPHOME_KEY", env));
    const { ProxyRadio } = await import("./esphome/radio.ts");
    return new ProxyRadio(proxy, { trace, sharing });
  });
}

/**
 * Turns this process into the sidecar, and ends the process when stdin closes. A bundled or compiled program starts
 * itself again with the one argument `sidecar`, and must then call this before it does anything else.
 */
export async function runSidecar(): Promise<never> {
  const { main } = await import("./sidecar/main.ts");
  return main();
}
