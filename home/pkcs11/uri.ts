// The PKCS#11 URI (RFC 7512), which names a module, a token and a key. No message repeats a value: it may be a PIN.
import { isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";
import { concat, fromHex, toHex } from "../../internal/bytes.ts";
import { HomeError } from "../errors.ts";

const MAX_LENGTH = 4096;
const EXAMPLE = "pkcs11:token=door?module-path=/usr/lib/softhsm/libsofthsm2.so";

/** The attributes that pick a token. */
export const TOKEN_ATTRIBUTES = ["token", "manufacturer", "model", "serial", "slot-id", "slot-description"] as const;
const PATH_ATTRIBUTES = [...TOKEN_ATTRIBUTES, "object", "id", "type"] as const;
const QUERY_ATTRIBUTES = ["module-path", "pin-source"] as const;

type Attribute = (typeof PATH_ATTRIBUTES | typeof QUERY_ATTRIBUTES)[number];

/** A URI's attributes, decoded. `id` is in hex, and `pin-source` is a path. */
export type Pkcs11Uri = Readonly<Partial<Record<Attribute, string>>>;

export function parseUri(input: string): Pkcs11Uri {
  if (input.length > MAX_LENGTH) throw invalid("is over 4,096 characters long");
  const [, path, query = ""] = /^pkcs11:([^?]*)(?:\?(.*))?$/is.exec(input.trim()) ?? [];
  if (path === undefined) throw invalid(`must start with "pkcs11:", as in ${EXAMPLE}`);
  const uri: Partial<Record<Attribute, string>> = {};
  // Some tools put the query's attributes in the path, or part them with semicolons.
  for (const pair of [...path.split(";"), ...query.split(/[&;]/)].filter((pair) => pair.trim() !== "")) {
    const [, written = "", value = ""] = /^([^=]*)=(.*)$/s.exec(pair) ?? [];
    const name = attributeName(written.trim().toLowerCase());
    if (name in uri) throw invalid(`has "${name}" twice`);
    uri[name] = readValue(name, percentDecode(name, value));
  }
  return uri;
}

export function formatUri(uri: Pkcs11Uri): string {
  const pairs = (names: readonly Attribute[]) =>
    names.filter((name) => uri[name] !== undefined).map((name) => {
      const value = uri[name]!;
      return `${name}=${
        name === "id" ? value.replace(/../g, "%$&") : encodeURIComponent(value).replaceAll("%2F", "/")
      }`;
    });
  const query = pairs(QUERY_ATTRIBUTES).join("&");
  return `pkcs11:${pairs(PATH_ATTRIBUTES).join(";")}${query && "?"}${query}`;
}

function attributeName(name: string): Attribute {
  const known = [...PATH_ATTRIBUTES, ...QUERY_ATTRIBUTES].find((attribute) => attribute === name);
  if (known) return known;
  if (name === "pin-value") {
    throw invalid("must not hold the PIN, which others could read there. Use --pin-file or LATCHKEY_TOKEN_PIN");
  }
  if (name === "module-name") throw invalid('must give the module by its file, as "module-path"');
  const shown = /^(library|slot)-[a-z]{1,12}$/.test(name) ? `"${name}"` : "a part";
  throw invalid(
    `has ${shown} that Latchkey does not know. It knows ${[...PATH_ATTRIBUTES, ...QUERY_ATTRIBUTES].join(", ")}`,
  );
}

function percentDecode(name: Attribute, value: string): Uint8Array {
  if (/%(?![\da-f]{2})/i.test(value)) throw invalid(`has a "%" without two hex digits in "${name}"`);
  const encoder = new TextEncoder();
  return concat(...value.split(/%(..)/).map((part, index) => index % 2 ? fromHex(part) : encoder.encode(part)));
}

function readValue(name: Attribute, bytes: Uint8Array): string {
  if (name === "id") {
    if (bytes.length > 0 && bytes.length <= 64) return toHex(bytes);
    throw invalid('needs 1 to 64 bytes in "id", as in id=%01');
  }
  const text = new TextDecoder().decode(bytes);
  if (/[\p{Cc}\ufffd]/u.test(text)) throw invalid(`has something other than text in "${name}"`);
  if (name === "type" && text !== "private" && text !== "public") throw invalid('must name a key: use "type=private"');
  if (name === "slot-id" && !/^\d{1,20}$/.test(text)) throw invalid('needs a decimal number in "slot-id"');
  if (name !== "module-path" && name !== "pin-source") return text;
  // A service starts in another folder than the setup did.
  const path = name === "pin-source" && /^file:/i.test(text) ? filePath(text) : text;
  if (isAbsolute(path)) return path;
  throw invalid(`needs the whole path of a file in "${name}"`);
}

function filePath(url: string): string {
  try {
    return fileURLToPath(url);
  } catch {
    return "";
  }
}

function invalid(fault: string): HomeError {
  return new HomeError("invalid", `The PKCS#11 URI ${fault}.`);
}
