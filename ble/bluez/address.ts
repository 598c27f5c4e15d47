import { type Env, variable } from "../../internal/env.ts";

/** A container may have no `/var/run`, and an old image no `/run`. */
const SOCKETS = ["/run/dbus/system_bus_socket", "/var/run/dbus/system_bus_socket"];

/** Where the system bus may be, the likeliest first. */
export function systemBusAddresses(env?: Env): string[] {
  const chosen = variable("DBUS_SYSTEM_BUS_ADDRESS", env);
  return chosen ? [chosen] : SOCKETS.map((socket) => `unix:path=${socket}`);
}

/** The file of an address that is one Unix socket. */
export function socketOf(address: string): string | undefined {
  return /^unix:path=([^,;]+)[^;]*$/.exec(address)?.[1];
}
