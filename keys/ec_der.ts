// An elliptic-curve key's own structures: SEC 1 (RFC 5915) and the curve's parameters (RFC 5480).
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { equalBytes } from "../internal/bytes.ts";
import { bits, integer, members, type Node, octets, oid, shape, tagged, write } from "./asn1.ts";
import { ALL_CURVES, type Curve, findCurve, otherCurve, SPECS } from "./curves.ts";
import { damaged, KeyError } from "./errors.ts";
import { checkPublicHalf, PrivateKey } from "./private_key.ts";
import { checkPoint } from "./public_key.ts";

const PRIME_FIELD = "1.2.840.10045.1.1";

export function readSec1([, scalar, ...optional]: readonly Node[], outerCurve: string | undefined): PrivateKey {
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

/** A named curve, or spelled-out parameters that equal one of ours in every number, the generator included. */
export function readParameters(node: Node | undefined): Curve {
  if (shape(node) !== "sequence") return findCurve(oid(node));
  const [, field, equation, base, order, cofactor] = members(node);
  const [fieldType, prime] = members(field);
  const [a, b] = members(equation).slice(0, 2).map((term) => bytesToNumberBE(octets(term)));
  const found = oid(fieldType) === PRIME_FIELD && ALL_CURVES.find((curve) => {
    const { Point } = SPECS[curve].noble;
    const known = Point.CURVE();
    return known.p === integer(prime) && known.a === a && known.b === b && known.n === integer(order) &&
      (!cofactor || known.h === integer(cofactor)) &&
      equalBytes(checkPoint(octets(base), curve) ?? new Uint8Array(), Point.BASE.toBytes(false));
  });
  if (found) return found;
  throw otherCurve("the curve that this key's explicit parameters describe");
}

export function writeParameters(curve: Curve): Node {
  return write.oid(SPECS[curve].oid);
}

export function writeSec1(key: PrivateKey): Uint8Array<ArrayBuffer> {
  return writeBareSec1(key, write.tagged(0, writeParameters(key.curve)));
}

/** Inside PKCS#8 the curve is left out, since the wrapping names it. */
export function writeBareSec1(key: PrivateKey, ...parameters: Node[]): Uint8Array<ArrayBuffer> {
  const point = write.tagged(1, write.bits(key.publicKey.toPoint()));
  return write.der(write.sequence(write.integer(1), write.octets(key.toScalar()), ...parameters, point));
}
