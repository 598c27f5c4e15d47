// The private key in a PKCS#12 (PFX) file (RFC 7292). Its certificates are passed over.
import { hmac } from "@noble/hashes/hmac.js";
import { sha1 } from "@noble/hashes/legacy.js";
import { sha224, sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import type { CHash } from "@noble/hashes/utils.js";
import { equalBytes, toHex } from "../internal/bytes.ts";
import { implicitOctets, integer, members, type Node, octets, oid, parse } from "./asn1.ts";
import { readPkcs8 } from "./der.ts";
import { type Decrypt, readEncrypted } from "./encryption.ts";
import { KeyError } from "./errors.ts";
import { otherEncryption, passwordText, wrongPassword } from "./password.ts";
import { NULL_PASSWORD, readPkcs12Kdf } from "./pkcs12_kdf.ts";
import type { FoundAnyKey, ReadOptions } from "./types.ts";

const DATA = "1.2.840.113549.1.7.1";
const ENCRYPTED_DATA = "1.2.840.113549.1.7.6";
const KEY_BAG = "1.2.840.113549.1.12.10.1.1";
const SHROUDED_KEY_BAG = "1.2.840.113549.1.12.10.1.2";
/** Each costs a key derivation. */
const MAX_ENCRYPTED_SECTIONS = 2;

const MAC_HASHES = new Map<string, CHash>([
  ["1.3.14.3.2.26", sha1],
  ["2.16.840.1.101.3.4.2.4", sha224],
  ["2.16.840.1.101.3.4.2.1", sha256],
  ["2.16.840.1.101.3.4.2.2", sha384],
  ["2.16.840.1.101.3.4.2.3", sha512],
]);

/** A ContentInfo or a SafeBag: an object identifier, and a value under the tag [0]. */
interface Typed {
  readonly type: string;
  readonly value: Node | undefined;
}

/** A sequence that starts with the version 3. */
export function isPkcs12(bytes: Uint8Array): boolean {
  return /^30([0-7].|80|81..|82....|83......)02010330/.test(toHex(bytes.subarray(0, 12)));
}

export async function readPkcs12(bytes: Uint8Array, options: ReadOptions): Promise<Omit<FoundAnyKey, "encoding">> {
  const [, contentInfo, macData] = members(parse(bytes));
  const { type, value } = readTyped(contentInfo);
  if (type !== DATA) throw otherEncryption("a public key, not a password");
  const content = octets(value);
  const macHolds = macData && readMac(macData, content);
  const sections = members(parse(content)).map(readTyped);

  // Keys usually lie outside the encrypted sections, whose cipher is often RC2. So those are opened only if need be.
  const inView = sections.filter(({ type }) => type === DATA).flatMap(({ value }) => keyBags(octets(value)));
  const hidden = inView.length > 0 ? [] : readEncryptedSections(sections);
  const decryptInView = inView.length > 0 || hidden.length === 0 ? readKeyBag(onlyBag(inView)) : undefined;

  // A file "without a password" has a blank one.
  const blank = macHolds && ["", NULL_PASSWORD].find(macHolds);
  const needsPassword = macHolds ? blank === undefined : hidden.length > 0 || inView[0]?.type === SHROUDED_KEY_BAG;
  const password = needsPassword ? await passwordText(options.password) : blank ?? "";
  if (needsPassword && macHolds && !macHolds(password)) throw wrongPassword(password);

  const revealed = (await Promise.all(hidden.map((decrypt) => decrypt(password)))).flatMap(keyBags);
  const key = readPkcs8(await (decryptInView ?? readKeyBag(onlyBag(revealed)))(password));
  return { key, format: "pkcs12", encrypted: needsPassword };
}

function readTyped(node: Node | undefined): Typed {
  const [type, tag] = members(node);
  return { type: oid(type), value: members(tag)[0] };
}

/** Gives the test of a password, which also shows that the file is whole. */
function readMac(macData: Node, content: Uint8Array): (password: string) => boolean {
  const [digestInfo, salt, rounds] = members(macData);
  const [algorithm, digest] = members(digestInfo);
  const identifier = oid(members(algorithm)[0]);
  const hash = MAC_HASHES.get(identifier);
  if (!hash) throw otherEncryption(`the MAC ${identifier}`);
  const derive = readPkcs12Kdf(hash, octets(salt), rounds ? integer(rounds) : 1n);
  return (password) => equalBytes(hmac(hash, derive(password, "mac", hash.outputLen), content), octets(digest));
}

function readEncryptedSections(sections: readonly Typed[]): Decrypt[] {
  const encrypted = sections.filter(({ type }) => type === ENCRYPTED_DATA);
  if (encrypted.length > MAX_ENCRYPTED_SECTIONS) {
    throw new KeyError("limit", `This PKCS#12 file has over ${MAX_ENCRYPTED_SECTIONS} encrypted sections to search.`);
  }
  return encrypted.map(({ value }) => {
    const [, algorithm, data] = members(members(value)[1]);
    return readEncrypted(algorithm, implicitOctets(data));
  });
}

function keyBags(safeContents: Uint8Array): Typed[] {
  return members(parse(safeContents)).map(readTyped).filter(({ type }) => [KEY_BAG, SHROUDED_KEY_BAG].includes(type));
}

function onlyBag(bags: readonly Typed[]): Typed {
  if (bags.length === 1) return bags[0]!;
  if (bags.length > 1) {
    throw new KeyError(
      "ambiguous",
      `This PKCS#12 file has ${bags.length} private keys. Keep only the one that you mean.`,
    );
  }
  const cure = "Take its certificates out with `openssl pkcs12 -in FILE -nokeys`.";
  throw new KeyError("unreadable", `This PKCS#12 file holds no private key. ${cure}`);
}

/** Gives the way to the bag's PKCS#8. */
function readKeyBag({ type, value }: Typed): (password: string) => Promise<Node | undefined> {
  if (type === KEY_BAG) return () => Promise.resolve(value);
  const [algorithm, data] = members(value);
  const decrypt = readEncrypted(algorithm, octets(data));
  return async (password) => parse(await decrypt(password));
}
