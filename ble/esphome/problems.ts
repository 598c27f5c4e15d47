import { printable } from "../../internal/text.ts";
import { RadioError, type RadioErrorCode } from "../radio.ts";

const GIVE_KEY = "Copy `api: encryption: key:` from its YAML into LATCHKEY_ESPHOME_KEY, or for a lock that names the " +
  "proxy, give it to `latchkey radio set`.";
const CHECK_WIFI = "Check its power and its Wi-Fi signal.";

/** A lock's call gives up at once on `denied` and `unsupported`, and tries again after `failed`. */
const ADVICE = {
  "unreachable": ["failed", "cannot be reached", `Check its address. ${CHECK_WIFI}`],
  "silent": ["failed", "stopped answering", CHECK_WIFI],
  "lost": ["failed", "ended the connection", `It may be restarting. ${CHECK_WIFI}`],
  "turned-away": [
    "failed",
    "hung up before it answered",
    "It may have all the clients that it takes: close its log viewers. If it has no `api: encryption:` in its YAML, " +
    "give Latchkey no key; if it has, give Latchkey that key.",
  ],
  "malformed": ["failed", "sent what cannot be read", "Check that this is the port of an ESPHome device's API."],
  "needs-key": ["denied", "needs a key", GIVE_KEY],
  "wrong-key": ["denied", "has another key", GIVE_KEY],
  "has-no-key": [
    "denied",
    "has no encryption, and with a key set Latchkey never goes without",
    "Add `api: encryption: key:` to its YAML. Or do without: unset LATCHKEY_ESPHOME_KEY, or use " +
    "`latchkey radio set --no-key`.",
  ],
  "password": ["denied", "wants a password", "Replace `api: password:` in its YAML with `api: encryption: key:`."],
  "held": [
    "denied",
    "is held by another client, most likely Home Assistant, and serves only one",
    "Disable or delete the device in Home Assistant's ESPHome integration, or give Latchkey a proxy of its own. " +
    "After a lost connection, firmware before 2026.7 can also stay held for 150 s.",
  ],
  "too-new": ["unsupported", "speaks an unknown version of the API", "Update Latchkey."],
  "too-old": ["unsupported", "has firmware that is too old", "Install ESPHome 2024.10 or later on it."],
  "no-proxy": [
    "unsupported",
    "does not offer Bluetooth",
    "Add `bluetooth_proxy:` with `active: true` to its YAML, and install that with ESPHome 2024.10 or later.",
  ],
  "listens-only": [
    "unsupported",
    "only listens, and cannot connect to a lock",
    "Set `active: true` under `bluetooth_proxy:` in its YAML, and install that. It takes an ESP32.",
  ],
  "scanner-failed": ["failed", "cannot scan", "Restart it."],
  "no-slot": [
    "failed",
    "has no free connection slot",
    "Raise `connection_slots:` under `bluetooth_proxy:` in its YAML, or move a lock to another proxy.",
  ],
  "no-link": ["failed", "could not connect to the device", "If this keeps happening, move the proxy closer."],
  "link-ended": ["not-connected", "lost its link to the device", "If this keeps happening, move the proxy closer."],
  "refused": ["failed", "reports that a request failed", "If this keeps happening, move the proxy closer."],
  "in-use": ["failed", "belongs to another Latchkey process, which does not answer", "Try again, or stop it."],
  "owner-left": ["failed", "was used through another Latchkey process, which let go of it", "Try again."],
} as const satisfies Record<string, readonly [code: RadioErrorCode, cause: string, cure: string]>;

export type ProxyProblem = keyof typeof ADVICE;

/** A failure that names the proxy, the cause, any detail in brackets, and the cure. */
export class ProxyError extends RadioError {
  constructor(proxy: string, readonly problem: ProxyProblem, detail?: string) {
    const [code, cause, cure] = ADVICE[problem];
    super(code, `The proxy ${proxy} ${cause}${detail ? ` (${printable(detail)})` : ""}. ${cure}`);
  }
}

export function isProblem(error: unknown, problem: ProxyProblem): error is ProxyError {
  return error instanceof ProxyError && error.problem === problem;
}
