// What a user writes to name an ESPHome proxy. No message repeats it, because a key may have been pasted in.
import { fromBase64 } from "../internal/bytes.ts";
import { RadioError } from "./radio.ts";

const DEFAULT_PORT = 6053;
const ADDRESS = /^esphome:\/\/(?:([a-z\d_][\w.-]{0,252})|\[([\da-f:.]{2,45}(?:%[\w.-]{1,15})?)\])(?::(\d{1,5}))?\/?$/i;
const KEY = /^[A-Za-z\d+/]{43}=?$/;

/** Where a proxy is, and its key. */
export interface ProxySettings {
  /** Its address in one spelling, as `esphome://door.local`. */
  readonly name: string;
  /** A name or an IP address, without brackets. */
  readonly host: string;
  /** Its TCP port. */
  readonly port: number;
  /** 32 bytes, or null for a proxy without encryption. */
  readonly key: Uint8Array | null;
}

/** How the processes of one machine agree on which of them is a proxy's one client. */
export interface ProxySharing {
  /** Private folders. That process serves the others through a socket in the first that takes one. */
  foldersToWrite(): Iterable<string>;
  /** The folders in which the others look for that socket. */
  foldersToRead(): Iterable<string>;
  /** Takes the lock of this name, which ends with its process. Gives null while another has it. */
  tryLock(name: string): Disposable | null;
}

/** Whether a value of `LATCHKEY_RADIO` is meant as a proxy, well-formed or not. */
export function isProxy(radio: string): boolean {
  return /^\s*esphome/i.test(radio);
}

/** Reads `esphome://HOST[:PORT]` and a key in base64. Throws a {@linkcode RadioError} for either that is malformed. */
export function parseProxy(address: string, key?: string): ProxySettings {
  const [, name, ipv6, digits] = ADDRESS.exec(address.trim()) ?? [];
  const [host, port] = [name?.toLowerCase() ?? ipv6, Number(digits ?? DEFAULT_PORT)];
  if (host === undefined || port < 1 || port > 65_535) {
    throw new RadioError(
      "unsupported",
      "A proxy's address is esphome://HOST or esphome://HOST:PORT, such as esphome://door.local, with an IPv6 " +
        "address in brackets. Its key is no part of the address.",
    );
  }
  return {
    name: `esphome://${ipv6 ? `[${host}]` : host}${port === DEFAULT_PORT ? "" : `:${port}`}`,
    host,
    port,
    key: key === undefined ? null : parseKey(key),
  };
}

function parseKey(text: string): Uint8Array {
  const key = text.trim().replace(/^(["'])(.*)\1$/, "$2");
  if (KEY.test(key)) return fromBase64(key.padEnd(44, "="));
  throw new RadioError(
    "unsupported",
    "A proxy's key is 44 characters of base64, and this one is not. Copy it from `api: encryption: key:` in the " +
      "proxy's YAML, or from the secrets.yaml that it refers to.",
  );
}
