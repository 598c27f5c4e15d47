import { type Env, variable } from "../../internal/env.ts";

/** Where the system bus is, as the D-Bus specification has it. */
export function systemBusAddress(env?: Env): string {
  return variable("DBUS_SYSTEM_BUS_ADDRESS", env) ?? "unix:path=/var/run/dbus/system_bus_socket";
}
