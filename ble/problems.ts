import { messageOf } from "../internal/text.ts";
import { type Characteristic, RadioError, type RadioErrorCode } from "./radio.ts";

const ADVICE: Record<RadioErrorCode, readonly [cause: string, cure: string]> = {
  "no-adapter": [
    "No Bluetooth adapter was found",
    "Plug in a Bluetooth LE adapter; on Linux, `bluetoothctl list` should then show it.",
  ],
  "adapter-off": [
    "The Bluetooth adapter is off",
    "Turn Bluetooth on; on Linux, run `rfkill unblock bluetooth` and `bluetoothctl power on`.",
  ],
  "denied": [
    "This user has no permission to use Bluetooth",
    "On Linux, run `sudo usermod -aG bluetooth $USER` and log in again; on macOS, allow your terminal under " +
    "Privacy & Security, Bluetooth.",
  ],
  "not-found": ["The device has not been heard", "Move closer to it, and check its battery."],
  "not-connected": ["The Bluetooth link has ended", "If this keeps happening, move closer to the device."],
  "unsupported": [
    "The Bluetooth driver cannot do this",
    "Try another driver, with LATCHKEY_RADIO or LATCHKEY_SIDECAR.",
  ],
  "failed": ["A Bluetooth call failed", "If this keeps happening, move closer, or turn Bluetooth off and on."],
  "crashed": [
    "The Bluetooth sidecar crashed",
    "Try again; if it keeps crashing, run with --verbose to see why, or choose another driver with LATCHKEY_RADIO.",
  ],
  "hung": [
    "The Bluetooth sidecar stopped answering and was ended",
    "Try again; if it keeps hanging, restart Bluetooth (on Linux, `sudo systemctl restart bluetooth`).",
  ],
};

/** An error with the usual cause and cure for its code, and any detail in brackets. */
export function problem(code: RadioErrorCode, detail?: string): RadioError {
  const [cause, cure] = ADVICE[code];
  if (detail?.endsWith(cure)) return new RadioError(code, detail);
  return new RadioError(code, `${cause}${detail ? ` (${detail})` : ""}. ${cure}`);
}

/** Whatever was thrown, as a {@linkcode RadioError}. */
export function asRadioError(error: unknown): RadioError {
  return error instanceof RadioError ? error : problem("failed", messageOf(error));
}

/** For a call after `close`. */
export function radioClosed(): RadioError {
  return new RadioError("failed", "The radio has been closed. Open a new one.");
}

/** For a second `connect` to one address. */
export function alreadyLinked(address: string): RadioError {
  return new RadioError("failed", `There is already a link to ${address}. Use that one, or disconnect it first.`);
}

/** For a subscribe or write that names something the device lacks. */
export function noSuchCharacteristic({ service, characteristic }: Characteristic): RadioError {
  const cause = `The device has no characteristic ${characteristic} in service ${service}.`;
  return new RadioError("unsupported", `${cause} Check that it is the right device.`);
}
