// A bare scalar or point (SEC 1, 2.3), which does not say what curve it is on.
import { concat } from "../internal/bytes.ts";
import { type Curve, CURVES, findCurve, SPECS } from "./curves.ts";
import { KeyError } from "./errors.ts";
import { type Key, PrivateKey } from "./private_key.ts";
import { checkPoint, PublicKey } from "./public_key.ts";

export function isRawLength(length: number): boolean {
  return CURVES.some((curve) =>
    [SPECS[curve].size, 2 * SPECS[curve].size].some((n) => length === n || length === n + 1)
  );
}

/** Reads it on the named curve, or on the only one that fits. */
export function readRaw(bytes: Uint8Array, named: string | undefined): Key {
  const curves = named === undefined ? CURVES : [findCurve(named)];
  const withPoint = curves.filter((curve) => checkPoint(asPoint(bytes, curve), curve));
  const [curve, ...others] = withPoint.length > 0 ? withPoint : curves.filter((curve) => isScalar(bytes, curve));
  if (!curve) throw notRaw(bytes, curves);
  // 64 bytes may as well be a damaged x‖y, or an Ed25519 key pair.
  const doubtful = named === undefined && withPoint.length === 0 && curve === "brainpoolP512r1";
  if (others.length > 0 || doubtful) {
    const message = `This raw key does not say which curve it is on: it fits ${[curve, ...others].join(", ")}.`;
    throw new KeyError("curve-needed", `${message} Name the curve.`);
  }
  return withPoint.length > 0 ? PublicKey.fromPoint(asPoint(bytes, curve), curve) : PrivateKey.fromScalar(bytes, curve);
}

/** Supplies the `04` that some tools leave off x‖y. */
function asPoint(bytes: Uint8Array, curve: Curve): Uint8Array {
  return bytes.length === 2 * SPECS[curve].size ? concat([4], bytes) : bytes;
}

/** Full width, perhaps after a sign byte. A shorter one could be a key that was cut off. */
function isScalar(bytes: Uint8Array, curve: Curve): boolean {
  const { size } = SPECS[curve];
  return bytes.length === size || (bytes.length === size + 1 && bytes[0] === 0);
}

function notRaw({ length, 0: prefix = 0 }: Uint8Array, curves: readonly Curve[]): KeyError {
  const sizes = [...new Set(curves.map((curve) => SPECS[curve].size))];
  const where = curves.length === 1 ? curves[0] : "any curve that Latchkey has";
  if (sizes.some((size) => prefix === 4 ? length === 2 * size + 1 : prefix >> 1 === 1 && length === size + 1)) {
    return new KeyError("invalid", `The public key is not a point on ${where}. It is damaged, or on another curve.`);
  }
  return new KeyError(
    "unreadable",
    `These ${length} bytes are not DER, nor a raw key on ${where}. ` +
      `A raw private key keeps its leading zeros, and has ${sizes.sort().join(" or ")} bytes.`,
  );
}
