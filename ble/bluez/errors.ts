import { DBusError } from "@jellybrick/dbus-next";
import { codeOf, messageOf } from "../../internal/text.ts";
import { problem } from "../problems.ts";
import { RadioError, type RadioErrorCode } from "../radio.ts";

/** By the last part of a D-Bus error's name. */
const CODES: Readonly<Record<string, RadioErrorCode>> = {
  AccessDenied: "denied",
  NotAuthorized: "denied",
  NotReady: "adapter-off",
  NotConnected: "not-connected",
  NotSupported: "unsupported",
  UnknownObject: "not-found",
  DoesNotExist: "not-found",
};

/** The last part of a D-Bus error's name, such as `InProgress`, also after {@linkcode explain}. */
export function errorName(error: unknown): string | undefined {
  if (error instanceof RadioError) return errorName(error.cause);
  return error instanceof DBusError ? error.type.split(".").at(-1) : undefined;
}

/** Whether BlueZ is already doing what was asked. To a second `Connect` it says so only in the text of `Failed`. */
export function isInProgress(error: unknown): boolean {
  return errorName(error) === "InProgress" || /already in progress/i.test(messageOf(error));
}

/** A failed call to BlueZ, with its cause and cure. */
export function explain(error: unknown): RadioError {
  if (error instanceof RadioError) return error;
  const name = errorName(error) ?? "";
  if (name === "ServiceUnknown" || name === "NameHasNoOwner") return noDaemon();
  const text = messageOf(error);
  const code = /^not connected/i.test(text) ? "not-connected" : Object.hasOwn(CODES, name) ? CODES[name]! : "failed";
  const { message } = problem(code, code === "denied" ? `D-Bus says ${name}` : `BlueZ says: ${text || name}`);
  return new RadioError(code, message, { cause: error });
}

/** The bus is up, and nobody on it is `org.bluez`. */
export function noDaemon(): RadioError {
  return new RadioError(
    "no-adapter",
    "The Bluetooth service, bluetoothd, is not running. Install the bluez package, and run " +
      "`sudo systemctl enable --now bluetooth`.",
  );
}

/** The bus cannot be reached, or has gone. */
export function noBus(address: string, error: unknown): RadioError {
  const text = messageOf(error);
  if (codeOf(error) === "EACCES" || errorName(error) === "AccessDenied" || text.startsWith("authentication failed")) {
    return problem("denied", `the system bus at ${address} refused the connection`);
  }
  return new RadioError(
    "no-adapter",
    `The D-Bus system bus cannot be reached at ${address} (${codeOf(error) ?? text}). Start it with ` +
      "`sudo systemctl start dbus`; in a container, mount the host's /run/dbus.",
  );
}

/** bluetoothd is there, but silent. */
export function noAnswer(member: string): RadioError {
  return new RadioError(
    "failed",
    `BlueZ did not answer ${member} in time. Move closer; if it keeps happening, run ` +
      "`sudo systemctl restart bluetooth`.",
  );
}
