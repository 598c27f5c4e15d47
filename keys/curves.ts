// Names and identifiers from SEC 2, RFC 5480, RFC 5639 and RFC 8812.
import type { ECDSA } from "@noble/curves/abstract/weierstrass.js";
import { brainpoolP256r1, brainpoolP384r1, brainpoolP512r1 } from "@noble/curves/misc.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { KeyError, quoted } from "./errors.ts";
import { otherAlgorithm } from "./foreign.ts";
import { brainpoolP160r1, brainpoolP192r1, brainpoolP224r1, brainpoolP320r1, p192, p224 } from "./rare_curves.ts";

/** A curve, by the name that Latchkey reports and JWK uses. */
export type Curve =
  | "P-256"
  | "P-384"
  | "P-521"
  | "secp256k1"
  | "brainpoolP256r1"
  | "brainpoolP384r1"
  | "brainpoolP512r1"
  | "P-192"
  | "P-224"
  | "brainpoolP160r1"
  | "brainpoolP192r1"
  | "brainpoolP224r1"
  | "brainpoolP320r1";

interface CurveSpec {
  readonly noble: ECDSA;
  readonly oid: string;
  readonly bits: number;
  /** Bytes in a scalar, and in a coordinate. */
  readonly size: number;
  /** The name in SEC 2 or RFC 5639. */
  readonly standardName: string;
  readonly aliases: readonly string[];
}

function spec(noble: ECDSA, oid: string, standardName: string, ...aliases: string[]): CurveSpec {
  return { noble, oid, bits: noble.Point.Fp.BITS, size: noble.Point.Fp.BYTES, standardName, aliases };
}

const COMMON = {
  "P-256": spec(p256, "1.2.840.10045.3.1.7", "secp256r1", "prime256v1", "nistp256"),
  "P-384": spec(p384, "1.3.132.0.34", "secp384r1", "ansip384r1", "nistp384"),
  "P-521": spec(p521, "1.3.132.0.35", "secp521r1", "ansip521r1", "nistp521"),
  secp256k1: spec(secp256k1, "1.3.132.0.10", "secp256k1", "ansip256k1", "P-256K", "K-256"),
  brainpoolP256r1: spec(brainpoolP256r1, "1.3.36.3.3.2.8.1.1.7", "brainpoolP256r1", "BP-256", "bp256r1"),
  brainpoolP384r1: spec(brainpoolP384r1, "1.3.36.3.3.2.8.1.1.11", "brainpoolP384r1", "BP-384", "bp384r1"),
  brainpoolP512r1: spec(brainpoolP512r1, "1.3.36.3.3.2.8.1.1.13", "brainpoolP512r1", "BP-512", "bp512r1"),
};

export const SPECS: Readonly<Record<Curve, CurveSpec>> = {
  ...COMMON,
  "P-192": spec(p192, "1.2.840.10045.3.1.1", "secp192r1", "prime192v1", "nistp192"),
  "P-224": spec(p224, "1.3.132.0.33", "secp224r1", "ansip224r1", "nistp224"),
  brainpoolP160r1: spec(brainpoolP160r1, "1.3.36.3.3.2.8.1.1.1", "brainpoolP160r1", "BP-160", "bp160r1"),
  brainpoolP192r1: spec(brainpoolP192r1, "1.3.36.3.3.2.8.1.1.3", "brainpoolP192r1", "BP-192", "bp192r1"),
  brainpoolP224r1: spec(brainpoolP224r1, "1.3.36.3.3.2.8.1.1.5", "brainpoolP224r1", "BP-224", "bp224r1"),
  brainpoolP320r1: spec(brainpoolP320r1, "1.3.36.3.3.2.8.1.1.9", "brainpoolP320r1", "BP-320", "bp320r1"),
};

/** The seven curves in common use, all of 256 bits or more. The lock takes the first. */
export const CURVES: readonly Curve[] = Object.freeze(Object.keys(COMMON) as Curve[]);

/** Every curve that Latchkey has: {@linkcode CURVES}, then six that are rare or too small for new keys. */
export const ALL_CURVES: readonly Curve[] = Object.freeze(Object.keys(SPECS) as Curve[]);

/** Curves that we lack, so that a refusal can name them: the arcs under each prefix, in order, with `-` for a gap. */
const OTHER_CURVES: Readonly<Record<string, string>> = {
  "1.2.840.10045.3.1": "-,prime192v2,prime192v3,prime239v1,prime239v2,prime239v3",
  "1.3.132.0": "sect163k1,sect163r1,sect239k1,sect113r1,sect113r2,secp112r1,secp112r2,secp160r1,secp160k1,-,-,-,-,-," +
    "sect163r2,sect283k1,sect283r1,-,-,-,-,sect131r1,sect131r2,sect193r1,sect193r2,sect233k1,sect233r1,secp128r1," +
    "secp128r2,secp160r2,secp192k1,secp224k1,-,-,-,sect409k1,sect409r1,sect571k1,sect571r1",
  "1.3.36.3.3.2.8.1.1": [160, 192, 224, 256, 320, 384, 512].map((n) => `brainpoolP${n}r1,brainpoolP${n}t1`).join(),
};

/**
 * The curve that has this name or object identifier. Case, spaces, dashes and underscores do not matter.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { findCurve } from "@latchkey/tedee/keys";
 *
 * assert.equal(findCurve("prime256v1"), "P-256");
 * ```
 */
export function findCurve(name: string): Curve {
  const found = ALL_CURVES.find((curve) => {
    const { oid, standardName, aliases } = SPECS[curve];
    return [curve, oid, standardName, ...aliases].some((alias) => plain(alias) === plain(name));
  });
  if (found) return found;
  if (/^(ed|x|curve)(25519|448)$/i.test(name)) throw otherAlgorithm(name);
  throw otherCurve(`the curve ${quoted(nameOfOid(name) ?? name)}`);
}

export function otherCurve(description: string): KeyError {
  return new KeyError("unsupported", `Latchkey does not have ${description}. It has ${ALL_CURVES.join(", ")}.`);
}

function plain(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, "");
}

function nameOfOid(oid: string): string | undefined {
  if (oid === "1.2.156.10197.1.301") return "SM2";
  const [, prefix = "", arc] = /^(\d[\d.]{0,40})\.(\d+)$/.exec(oid) ?? [];
  const name = OTHER_CURVES[prefix]?.split(",")[Number(arc) - 1];
  return name === "-" ? undefined : name;
}
