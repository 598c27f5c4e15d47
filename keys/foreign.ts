// What people bring that is not a key of ours, recognised only so that the refusal can name it.
import { toHex } from "../internal/bytes.ts";
import { KeyError } from "./errors.ts";

/** Key algorithms by object identifier. */
export const OTHER_ALGORITHMS: ReadonlyMap<string, string> = new Map([
  ["1.2.840.113549.1.1.10", "RSA-PSS"],
  ["1.2.840.113549.1.3.1", "Diffie-Hellman"],
  ["1.2.840.10046.2.1", "Diffie-Hellman"],
  ["1.3.101.110", "X25519"],
  ["1.3.101.111", "X448"],
  ["1.3.101.113", "Ed448"],
]);

const CONTAINERS = {
  "an OpenSSH private key":
    "If it is an ECDSA key, convert a copy with `ssh-keygen -p -m PKCS8 -f COPY`. The lock takes P-256 only.",
  "an OpenSSH public key":
    "If it is an ECDSA key, convert it with `ssh-keygen -e -m PKCS8 -f FILE`. The lock takes P-256 only.",
  "a PuTTY key": "If it is an ECDSA key, export it from PuTTYgen as PEM. The lock takes P-256 only.",
  "a Microsoft key blob": "Convert it with `openssl rsa -inform MSBLOB -in FILE`, or with `openssl dsa`.",
  "an OpenPGP block": "The lock takes P-256 only. Make a key with `latchkey key new`.",
  "a Java key store": "Turn it into PKCS#12 with `keytool -importkeystore`.",
  "a PKCS#7 bundle": "Take the certificates out with `openssl pkcs7 -in FILE -print_certs`.",
  "a certificate request": "Take the public key out with `openssl req -in FILE -noout -pubkey`.",
} as const;

type Container = keyof typeof CONTAINERS;

/** Matched against the first bytes, in hex. */
const MAGIC_NUMBERS: readonly (readonly [RegExp, Container])[] = [
  [/^0[67]020000.{8}(525341|445353)/, "a Microsoft key blob"],
  [/^(feedfeed|cececece)0000/, "a Java key store"],
  [/^6f70656e7373682d6b6579/, "an OpenSSH private key"],
];

const TEXT_MARKS: readonly (readonly [RegExp, Container])[] = [
  [/BEGIN OPENSSH PRIVATE KEY/, "an OpenSSH private key"],
  [/BEGIN SSH2 PUBLIC KEY|\b(ssh-|ecdsa-sha2-)[\w@.-]{1,40} AAAA/, "an OpenSSH public key"],
  [/PuTTY-User-Key-File/, "a PuTTY key"],
  [/BEGIN PGP /, "an OpenPGP block"],
  [/BEGIN (NEW )?CERTIFICATE REQUEST/, "a certificate request"],
  [/BEGIN (PKCS7|CMS)/, "a PKCS#7 bundle"],
];

export function otherAlgorithm(name: string): KeyError {
  return new KeyError(
    "unsupported",
    `This key is ${name}, and the lock takes P-256 only. Make a P-256 key with \`latchkey key new\`.`,
  );
}

export function otherContainer(name: Container): KeyError {
  return new KeyError("unsupported", `This is ${name}, which Latchkey does not read. ${CONTAINERS[name]}`);
}

export function refuseForeignBytes(bytes: Uint8Array): void {
  refuseMatch(MAGIC_NUMBERS, toHex(bytes.subarray(0, 12)));
}

export function refuseForeignText(text: string): void {
  refuseMatch(TEXT_MARKS, text);
}

function refuseMatch(marks: readonly (readonly [RegExp, Container])[], text: string): void {
  const found = marks.find(([mark]) => mark.test(text));
  if (found) throw otherContainer(found[1]);
}
