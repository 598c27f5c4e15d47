// Setup's part: finds, makes or imports the device key in a token, and proves that it signs.
import { createHash, randomBytes } from "node:crypto";
import { toHex } from "../../internal/bytes.ts";
import { HomeError } from "../errors.ts";
import type { KeyInfo } from "./listing.ts";
import { type Token, type TokenKey, type TokenOptions, withToken } from "./token.ts";
import { formatUri, parseUri, type Pkcs11Uri } from "./uri.ts";

/** A smart card may take many seconds to make a key. */
const TIMEOUT_MS = 60_000;
const DEFAULT_LABEL = "latchkey";

export interface Provision {
  readonly uri: string;
  /** A key to import, with its point in hex. */
  readonly imported: { readonly pkcs8: Uint8Array; readonly point: string } | undefined;
  /** The key that an earlier setup put in a token. */
  readonly previous: TokenKey | undefined;
  /** Thrown in place of making a key, where a new one would be of no use. */
  readonly insteadOfNewKey: Error | undefined;
}

export function provisionKey(provision: Provision, options: TokenOptions): Promise<TokenKey> {
  const uri = parseUri(provision.uri);
  return withToken(uri, options, TIMEOUT_MS, async (token) => {
    const { id, point } = await findOrCreate(token, uri, provision);
    await token.sign(id, point, randomBytes(32));
    // Slots are numbered anew when devices come and go, so the token is remembered by what it says of itself.
    const stored = { token: token.info.token, serial: token.info.serial || undefined, id, type: "private" };
    return {
      uri: formatUri({ ...stored, "module-path": uri["module-path"], "pin-source": uri["pin-source"] }),
      publicKey: point,
    };
  });
}

async function findOrCreate(
  token: Token,
  uri: Pkcs11Uri,
  { imported, previous, insteadOfNewKey }: Provision,
): Promise<{ id: string; point: string }> {
  const keys = await token.keys();
  const earlier = previous && { id: parseUri(previous.uri).id, point: previous.publicKey };
  // A URI that names no key never picks up one that something else made. Running setup again makes no second one.
  const ownId = imported ? createHash("sha256").update(imported.point).digest("hex").slice(0, 16) : earlier?.id;
  const wanted = uri.id === undefined && uri.object === undefined ? { id: ownId ?? newId() } : uri;
  const found = findPrivateKey(keys, wanted);
  if (found) {
    const point = pointOf(keys, found.id) ?? imported?.point ?? (earlier?.id === found.id ? earlier.point : undefined);
    if (point === undefined) throw unfit("is not on P-256, or the token lacks its public half");
    if (imported && point !== imported.point) throw unfit("is not the one to import, and is never replaced");
    return { id: found.id, point };
  }

  const id = uri.id ?? (imported ? ownId! : newId());
  const label = uri.object ?? DEFAULT_LABEL;
  if (keys.some((key) => key.id === id)) throw unfit("has an id that another object in the token has");
  if (imported) {
    await token.importPrivate(id, label, imported.pkcs8);
    // Some tokens derive the public half by themselves, and refuse to be given one.
    if (!pointOf(await token.keys(), id)) await token.importPublic(id, label, imported.point);
    return { id, point: imported.point };
  }
  if (insteadOfNewKey) throw insteadOfNewKey;
  await token.generate(id, label);
  const point = pointOf(await token.keys(), id);
  if (point === undefined) throw unfit("was made, but the token does not show its public half");
  return { id, point };
}

function findPrivateKey(keys: readonly KeyInfo[], { id, object }: Pkcs11Uri): KeyInfo | undefined {
  const privates = keys.filter(({ type }) => type === "private");
  const [key, ...others] = privates.filter((key) => (id ?? key.id) === key.id && (object ?? key.label) === key.label);
  if (!key) return undefined;
  if (others.length > 0) throw unfit(`could be any of ${others.length + 1}`);
  if (key.id === "" || privates.some((other) => other !== key && other.id === key.id)) {
    throw unfit("has no id of its own");
  }
  if (key.extractable) throw unfit("is marked as extractable, so it can be copied");
  return key;
}

function pointOf(keys: readonly KeyInfo[], id: string): string | undefined {
  return keys.find((key) => key.type === "public" && key.id === id)?.point;
}

function newId(): string {
  return toHex(randomBytes(8));
}

function unfit(fault: string): HomeError {
  return new HomeError(
    "token",
    `The key that the URI names ${fault}. Name another with id=, or leave id and object out.`,
  );
}
