import type { Flags, Input } from "../../command.ts";
import { INTROSPECTION_FLAGS } from "./introspection_flags.ts";
import { MQTT_FLAGS } from "./mqtt_flags.ts";
import { SECURITY_FLAGS } from "./security_flags.ts";

/** Each of these is also a key of latchkey.toml and a variable: see settings.ts. */
export const SERVE_FLAGS = {
  "host": { value: "HOST", help: "The address to listen on; 0.0.0.0 for all. Default: 127.0.0.1" },
  "port": { value: "PORT", help: "0 lets the system choose. Default: 8080" },
  "lock": { value: "LOCK", multiple: true, help: "Serve only this lock. Default: all, also those enrolled later" },
  ...SECURITY_FLAGS,
  ...INTROSPECTION_FLAGS,
  "bridge-plain": { help: "Let Bridge clients send their token as it is, and not only hashed" },
  ...MQTT_FLAGS,
} as const satisfies Flags;

export type ServeFlags = Input<typeof SERVE_FLAGS>["flags"];
