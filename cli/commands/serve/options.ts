import { statSync } from "node:fs";
import process from "node:process";
import type { GatewayOptions, ListenOptions, Log } from "../../../server/mod.ts";
import { type Context, integer, UsageError } from "../../command.ts";
import type { ConfigFile } from "../../config/file.ts";
import { withIntrospection } from "./introspection_flags.ts";
import { mqttOptions } from "./mqtt_flags.ts";
import { hostsFrom, schemesFrom, tlsFrom } from "./security_flags.ts";
import { SECRET_KEYS, type Settings } from "./settings.ts";

export interface ServeOptions {
  readonly gateway: GatewayOptions;
  readonly listen: ListenOptions;
}

/** Checks the settings, and reads the files that they name. */
export async function optionsFrom({ flags, env, access }: Settings, given: Context, log: Log): Promise<ServeOptions> {
  const context = { ...given, env };
  const host = flags.host?.trim();
  if (host === "") throw new UsageError("--host takes an address, such as 127.0.0.1, or 0.0.0.0 for all.");
  const port = flags.port === undefined ? undefined : integer("--port", flags.port, 0, 65_535);
  return {
    listen: { host, port, tls: await tlsFrom(flags, context) },
    gateway: {
      log,
      access,
      locks: flags.lock,
      hosts: hostsFrom(flags),
      trustedProxies: flags["trust-proxy"],
      schemes: await withIntrospection(await schemesFrom(flags, context), flags, context),
      bridgePlain: flags["bridge-plain"],
      mqtt: await mqttOptions(flags, { env, note: (line) => log("warn", line) }),
    },
  };
}

export function warnOfOpenSecrets({ path, values }: ConfigFile, log: Log): void {
  const secret = SECRET_KEYS.find((key) => key in values);
  if (secret && process.platform !== "win32" && statSync(path).mode & 0o004) {
    log("warn", `Every user may read ${secret} in the configuration file. Run \`chmod o-r\` on it`, { path });
  }
}
