// Keys in DER: PKCS#8 (RFC 5958), SubjectPublicKeyInfo and X.509 (RFC 5280), and each kind's traditional form.
// What they hold is in RFC 5480 for EC, RFC 8017 for RSA, RFC 3279 for DSA and RFC 8410 for Ed25519.
import { bits, integer, members, type Node, octets, oid, parse, shape, tagged, write } from "./asn1.ts";
import { DSA_OID, DsaKey, writeDsaAlgorithm, writeDsaSpki } from "./dsa.ts";
import { readParameters, readSec1, writeBareSec1, writeParameters, writeSec1 } from "./ec_der.ts";
import { Ed25519Key } from "./ed25519.ts";
import { readEncrypted } from "./encryption.ts";
import { damaged, KeyError, onlyPublic } from "./errors.ts";
import { OTHER_ALGORITHMS, otherAlgorithm, otherContainer } from "./foreign.ts";
import { type AnyKey, checkCurve, type KeyKind } from "./kinds.ts";
import { checkPublicHalf } from "./private_key.ts";
import { PublicKey } from "./public_key.ts";
import { RsaKey } from "./rsa.ts";
import type { FoundAnyKey, ReadOptions } from "./types.ts";

type Der = Uint8Array<ArrayBuffer>;

const OIDS: Readonly<Record<KeyKind, string>> = {
  EC: "1.2.840.10045.2.1",
  RSA: "1.2.840.113549.1.1.1",
  DSA: DSA_OID,
  Ed25519: "1.3.101.112",
};

/** Reads whichever structure this is. Its shape decides, since PEM labels are often wrong. */
export async function readDer(der: Uint8Array, options: ReadOptions): Promise<Omit<FoundAnyKey, "encoding">> {
  const fields = members(parse(der));
  const kinds = shape(...fields);
  if (kinds === "sequence octets") {
    const plain = await readEncrypted(fields[0], octets(fields[1]))(options.password);
    return { key: readPkcs8(parse(plain)), format: "pkcs8", encrypted: true };
  }
  const encrypted = false;
  if (kinds.startsWith("integer sequence octets")) return { key: readPkcs8(parse(der)), format: "pkcs8", encrypted };
  if (kinds.startsWith("integer octets")) return { key: readSec1(fields, options.curve), format: "sec1", encrypted };
  if (kinds.startsWith("integer integer")) return { key: readTraditional(fields), format: "pkcs1", encrypted };
  if (kinds === "sequence bits") return { key: readSpki(fields), format: "spki", encrypted };
  if (kinds === "sequence sequence bits") return { key: readCertificate(fields), format: "certificate", encrypted };
  if (shape(fields[0]) === "oid" && fields.length === 2) throw otherContainer("a PKCS#7 bundle");
  throw notAKey();
}

function notAKey(): KeyError {
  return new KeyError("unreadable", "This is ASN.1, but not PKCS#8, PKCS#1, SEC1, a public key or a certificate.");
}

/** Sequences of integers, which only their count tells apart. */
function readTraditional(fields: readonly Node[]): AnyKey {
  if (fields.length === 9 || fields.length === 10) return readRsaPrivate(fields);
  if (fields.length === 6) {
    const [, p, q, g, y, x] = fields;
    return DsaKey.from({ ...readDsaParameters([p, q, g]), y: integer(y), x: integer(x) });
  }
  if (fields.length !== 2) throw notAKey();
  // A signature is two numbers of like size, and none over 521 bits.
  if (integer(fields[1]) < 2n ** 32n || integer(fields[0]) >= 2n ** 521n) return readRsaPublic(fields);
  throw new KeyError("unreadable", "This is a signature, not a key.");
}

function readRsaPublic([n, e]: readonly Node[]): RsaKey {
  return RsaKey.from({ n: integer(n), e: integer(e) });
}

function readRsaPrivate([, n, e, d, ...rest]: readonly Node[]): RsaKey {
  if (shape(rest[5]) === "sequence") throw otherAlgorithm("RSA with more than two primes");
  const [p, q, dp, dq, qi] = rest.map(integer);
  return RsaKey.from({ n: integer(n), e: integer(e), d: integer(d), p, q, dp, dq, qi });
}

function readDsaParameters([p, q, g]: readonly (Node | undefined)[]): Record<"p" | "q" | "g", bigint> {
  return { p: integer(p), q: integer(q), g: integer(g) };
}

export function readPkcs8(node: Node | undefined): AnyKey {
  const [, algorithm, wrapped, ...optional] = members(node);
  const [kind, parameters] = readAlgorithm(algorithm);
  const inner = parse(octets(wrapped));
  const publicHalf = tagged(optional, 1);
  const stated = publicHalf && bits(publicHalf);
  switch (kind) {
    case "RSA":
      return readRsaPrivate(members(inner));
    case "DSA":
      return DsaKey.from({
        ...readDsaParameters(members(parameters)),
        x: integer(inner),
        y: stated && integer(parse(stated)),
      });
    case "Ed25519":
      return Ed25519Key.fromSeed(octets(inner), stated);
    case "EC": {
      const curve = readParameters(parameters);
      const key = readSec1(members(inner), curve);
      checkCurve(key, curve);
      if (stated) checkPublicHalf(key, stated);
      return key;
    }
  }
}

function readSpki([algorithm, publicKey, ...extra]: readonly Node[]): AnyKey {
  const [kind, parameters] = readAlgorithm(algorithm);
  if (extra.length > 0) throw damaged("it has an unknown part");
  const content = bits(publicKey);
  switch (kind) {
    case "RSA":
      return readRsaPublic(members(parse(content)));
    case "DSA":
      return DsaKey.from({ ...readDsaParameters(members(parameters)), y: integer(parse(content)) });
    case "Ed25519":
      return Ed25519Key.fromPoint(content);
    case "EC":
      return PublicKey.fromPoint(content, readParameters(parameters));
  }
}

function readCertificate([body]: readonly Node[]): AnyKey {
  const fields = members(body);
  if (shape(...fields) === "integer sequence sequence other") throw otherContainer("a certificate request");
  // The version is left out of a version 1 certificate.
  return readSpki(members(fields[shape(fields[0]) === "integer" ? 5 : 6]));
}

function readAlgorithm(node: Node | undefined): [kind: KeyKind, parameters: Node | undefined] {
  const [identifier, parameters] = members(node);
  const algorithm = oid(identifier);
  const kind = (Object.keys(OIDS) as KeyKind[]).find((kind) => OIDS[kind] === algorithm);
  if (kind) return [kind, parameters];
  throw otherAlgorithm(OTHER_ALGORITHMS.get(algorithm) ?? `of the algorithm ${algorithm}`);
}

export function writePkcs8(key: AnyKey): Der {
  if (key.type === "public") throw onlyPublic();
  const wrap = (inner: Der) => write.der(write.sequence(write.integer(0), writeAlgorithm(key), write.octets(inner)));
  switch (key.kind) {
    case "RSA":
      return wrap(writeNumbers(key));
    case "DSA":
      return wrap(write.der(write.integer(key.toNumbers().x!)));
    case "Ed25519":
      return wrap(write.der(write.octets(key.toSeed())));
    case "EC":
      return wrap(writeBareSec1(key));
  }
}

export function writeSpki(key: AnyKey, compressed?: boolean): Der {
  if (key.kind === "DSA") return writeDsaSpki(key);
  const content = key.kind === "RSA" ? writeNumbers(key.publicKey) : key.publicKey.toPoint({ compressed });
  return write.der(write.sequence(writeAlgorithm(key), write.bits(content)));
}

/** What `openssl pkey -traditional` writes, with its PEM label. Where a key has no form of its own, the general one. */
export function writeTraditional(key: AnyKey): [der: Der, label: string] {
  if (key.kind === "RSA") return [writeNumbers(key), `RSA ${key.type.toUpperCase()} KEY`];
  if (key.type === "public") return [writeSpki(key), "PUBLIC KEY"];
  if (key.kind === "Ed25519") return [writePkcs8(key), "PRIVATE KEY"];
  return [key.kind === "EC" ? writeSec1(key) : writeNumbers(key), `${key.kind} PRIVATE KEY`];
}

function writeNumbers(key: RsaKey | DsaKey): Der {
  const version = key.type === "private" ? [0n] : [];
  return write.der(write.sequence(...[...version, ...Object.values(key.toNumbers())].map(write.integer)));
}

function writeAlgorithm(key: AnyKey): Node {
  if (key.kind === "DSA") return writeDsaAlgorithm(key);
  const parameters = key.kind === "EC" ? [writeParameters(key.curve)] : key.kind === "RSA" ? [write.null()] : [];
  return write.sequence(write.oid(OIDS[key.kind]), ...parameters);
}
