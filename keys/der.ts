// SEC 1 (RFC 5915), PKCS#8 (RFC 5958), SubjectPublicKeyInfo (RFC 5480) and X.509 (RFC 5280).
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { equalBytes } from "../internal/bytes.ts";
import { bits, integer, members, type Node, octets, oid, parse, shape, tagged, write } from "./asn1.ts";
import { type Curve, CURVES, findCurve, otherCurve, SPECS } from "./curves.ts";
import { decryptPkcs8 } from "./encryption.ts";
import { damaged, KeyError } from "./errors.ts";
import { OTHER_ALGORITHMS, otherAlgorithm, otherContainer } from "./foreign.ts";
import { checkPublicHalf, PrivateKey } from "./private_key.ts";
import { checkPoint, PublicKey } from "./public_key.ts";
import type { FoundKey, ReadOptions } from "./types.ts";

const EC_PUBLIC_KEY = "1.2.840.10045.2.1";
const PRIME_FIELD = "1.2.840.10045.1.1";

/** Reads whichever structure this is. Its shape decides, since PEM labels are often wrong. */
export async function readDer(der: Uint8Array, options: ReadOptions): Promise<Omit<FoundKey, "encoding">> {
  const fields = members(parse(der));
  const kinds = shape(...fields);
  if (kinds === "sequence octets") {
    const plain = await decryptPkcs8(fields, options.password);
    return { key: readPkcs8(members(parse(plain))), format: "pkcs8", encrypted: true };
  }
  const encrypted = false;
  if (kinds.startsWith("integer sequence octets")) return { key: readPkcs8(fields), format: "pkcs8", encrypted };
  if (kinds.startsWith("integer octets")) return { key: readSec1(fields, options.curve), format: "sec1", encrypted };
  if (kinds === "sequence bits") return { key: readSpki(fields), format: "spki", encrypted };
  if (kinds === "sequence sequence bits") return { key: readCertificate(fields), format: "certificate", encrypted };
  throw notAKey(fields);
}

function notAKey(fields: readonly Node[]): KeyError {
  if (shape(fields[0]) === "oid" && fields.length === 2) return otherContainer("a PKCS#7 bundle");
  if (fields.every((field) => shape(field) === "integer")) {
    if (fields.length === 9) return otherAlgorithm("RSA");
    if (fields.length === 6) return otherAlgorithm("DSA");
    if (fields.length === 2) {
      const isExponent = integer(fields[1]) < 2n ** 32n;
      return isExponent ? otherAlgorithm("RSA") : new KeyError("unreadable", "This is a signature, not a key.");
    }
  }
  return new KeyError("unreadable", "This is ASN.1, but not PKCS#8, SEC1, a public key or a certificate.");
}

function readPkcs8([, algorithm, inner, ...optional]: readonly Node[]): PrivateKey {
  const curve = readAlgorithm(algorithm);
  const key = readSec1(members(parse(octets(inner))), curve);
  checkCurve(key.curve, curve);
  const point = tagged(optional, 1);
  if (point) checkPublicHalf(key, bits(point));
  return key;
}

function readSec1([, scalar, ...optional]: readonly Node[], outerCurve: string | undefined): PrivateKey {
  const [parameters, publicHalf] = [tagged(optional, 0), tagged(optional, 1)];
  // A damaged length would otherwise shorten the scalar and hide the public half that shows it.
  if (optional.some((node) => node !== parameters && node !== publicHalf)) throw damaged("it has an unknown part");
  const point = publicHalf && bits(members(publicHalf)[0]);
  const curve = parameters ? readParameters(members(parameters)[0]) : outerCurve;
  if (!curve) throw new KeyError("curve-needed", "This SEC1 key does not say which curve it is on. Name the curve.");
  const key = PrivateKey.fromScalar(octets(scalar), curve);
  if (point) checkPublicHalf(key, point);
  return key;
}

function readSpki([algorithm, point]: readonly Node[]): PublicKey {
  const curve = readAlgorithm(algorithm);
  return PublicKey.fromPoint(bits(point), curve);
}

function readCertificate([body]: readonly Node[]): PublicKey {
  const fields = members(body);
  if (shape(...fields) === "integer sequence sequence other") throw otherContainer("a certificate request");
  // The version is left out of a version 1 certificate.
  return readSpki(members(fields[shape(fields[0]) === "integer" ? 5 : 6]));
}

function readAlgorithm(node: Node | undefined): Curve {
  const [identifier, parameters] = members(node);
  const algorithm = oid(identifier);
  if (algorithm === EC_PUBLIC_KEY) return readParameters(parameters);
  throw otherAlgorithm(OTHER_ALGORITHMS.get(algorithm) ?? `of the algorithm ${algorithm}`);
}

/** A named curve, or spelled-out parameters that equal one of ours in every number, the generator included. */
export function readParameters(node: Node | undefined): Curve {
  if (shape(node) !== "sequence") return findCurve(oid(node));
  const [, field, equation, base, order, cofactor] = members(node);
  const [fieldType, prime] = members(field);
  const [a, b] = members(equation).slice(0, 2).map((term) => bytesToNumberBE(octets(term)));
  const found = oid(fieldType) === PRIME_FIELD && CURVES.find((curve) => {
    const { Point } = SPECS[curve].noble;
    const known = Point.CURVE();
    return known.p === integer(prime) && known.a === a && known.b === b && known.n === integer(order) &&
      (!cofactor || known.h === integer(cofactor)) &&
      equalBytes(checkPoint(octets(base), curve) ?? new Uint8Array(), Point.BASE.toBytes(false));
  });
  if (found) return found;
  throw otherCurve("the curve that this key's explicit parameters describe");
}

/** Refuses a key that is not on the curve that its wrapping, or the caller, says. */
export function checkCurve(actual: Curve, expected: string | undefined): void {
  if (expected === undefined || findCurve(expected) === actual) return;
  throw new KeyError("mismatch", `The key is on ${actual}, where ${findCurve(expected)} was expected.`);
}

export function writeSec1(key: PrivateKey): Uint8Array<ArrayBuffer> {
  return sec1(key, write.tagged(0, write.oid(SPECS[key.curve].oid)));
}

export function writePkcs8(key: PrivateKey): Uint8Array<ArrayBuffer> {
  return write.der(write.sequence(write.integer(0), algorithmOf(key.curve), write.octets(sec1(key))));
}

export function writeSpki(key: PublicKey, compressed?: boolean): Uint8Array<ArrayBuffer> {
  return write.der(write.sequence(algorithmOf(key.curve), write.bits(key.toPoint({ compressed }))));
}

function sec1(key: PrivateKey, ...parameters: Node[]): Uint8Array<ArrayBuffer> {
  const point = write.tagged(1, write.bits(key.publicKey.toPoint()));
  return write.der(write.sequence(write.integer(1), write.octets(key.toScalar()), ...parameters, point));
}

function algorithmOf(curve: Curve): Node {
  return write.sequence(write.oid(EC_PUBLIC_KEY), write.oid(SPECS[curve].oid));
}
