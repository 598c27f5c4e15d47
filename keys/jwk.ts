// JSON Web Keys and key sets (RFC 7517, RFC 7518, RFC 8037).
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { concat } from "../internal/bytes.ts";
import { findCurve, SPECS } from "./curves.ts";
import { Ed25519Key } from "./ed25519.ts";
import { readBase64 } from "./encoding.ts";
import { damaged, KeyError } from "./errors.ts";
import { otherAlgorithm } from "./foreign.ts";
import { type AnyKey, checkKind, type KeyKind } from "./kinds.ts";
import { checkPublicHalf, type Key, PrivateKey } from "./private_key.ts";
import { PublicKey } from "./public_key.ts";
import { RsaKey } from "./rsa.ts";

type Members = Readonly<Record<string, unknown>>;

const MAX_DEPTH = 16;

export function readJwk(text: string, expected: KeyKind | undefined): AnyKey {
  const jwk = onlyKey(parseJson(text));
  if (jwk.kty === undefined) throw new KeyError("unreadable", 'This is JSON, but not a JWK: it has no "kty".');
  if (jwk.kty === "RSA") {
    checkKind("RSA", expected);
    return readRsa(jwk);
  }
  if (jwk.kty === "oct") throw otherAlgorithm("a symmetric secret");
  if (jwk.kty !== "EC" && jwk.kty !== "OKP") throw damaged(`the JWK's "kty" must be exactly "EC", "RSA" or "OKP"`);
  if (typeof jwk.crv !== "string") throw damaged('the JWK has no "crv"');
  if (jwk.crv !== "Ed25519") return readEc(jwk, jwk.crv);
  checkKind("Ed25519", expected);
  if (!has(jwk, "d")) return Ed25519Key.fromPoint(member(jwk, "x"));
  return Ed25519Key.fromSeed(member(jwk, "d"), has(jwk, "x") ? member(jwk, "x") : undefined);
}

function readRsa(jwk: Members): RsaKey {
  if (has(jwk, "oth")) throw otherAlgorithm("RSA with more than two primes");
  const required = (name: string) => bytesToNumberBE(member(jwk, name));
  const [d, p, q, dp, dq, qi] = ["d", "p", "q", "dp", "dq", "qi"].map((name) =>
    has(jwk, name) ? required(name) : undefined
  );
  return RsaKey.from({ n: required("n"), e: required("e"), d, p, q, dp, dq, qi });
}

function readEc(jwk: Members, curveName: string): Key {
  const curve = findCurve(curveName);
  const { size } = SPECS[curve];
  const point = () => concat([4], number(jwk, "x", size), number(jwk, "y", size));
  if (!has(jwk, "d")) return PublicKey.fromPoint(point(), curve);
  const key = PrivateKey.fromScalar(number(jwk, "d", size), curve);
  if (jwk.x !== undefined || jwk.y !== undefined) checkPublicHalf(key, point());
  return key;
}

function parseJson(text: string): unknown {
  // As with PEM, a comment or a Markdown fence may stand around it.
  const json = text.startsWith("[") ? text : text.slice(text.indexOf("{"), text.lastIndexOf("}") + 1);
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    // The parser's own message quotes the text, which is secret.
    throw damaged("it looks like a JWK, but is not valid JSON");
  }
  if (isDeeper(value, MAX_DEPTH)) throw new KeyError("limit", `The JSON is nested over ${MAX_DEPTH} deep. No key is.`);
  return value;
}

function isDeeper(value: unknown, depth: number): boolean {
  return isObject(value) && (depth === 0 || Object.values(value).some((member) => isDeeper(member, depth - 1)));
}

function isObject(value: unknown): value is Members {
  return typeof value === "object" && value !== null;
}

function onlyKey(json: unknown): Members {
  const keys = isObject(json) && Array.isArray(json.keys) ? json.keys : Array.isArray(json) ? json : [json];
  if (keys.length > 1) {
    throw new KeyError("ambiguous", `This JWK set has ${keys.length} keys. Keep only the one that you mean.`);
  }
  return isObject(keys[0]) ? keys[0] : {};
}

function has(jwk: Members, name: string): boolean {
  return jwk[name] !== undefined && jwk[name] !== null;
}

function member(jwk: Members, name: string): Uint8Array {
  const text = jwk[name];
  const bytes = typeof text === "string" ? readBase64(text) : undefined;
  if (bytes?.length) return bytes;
  throw damaged(`the JWK's "${name}" is missing, or is not base64url`);
}

/** A member at full width. Some writers drop leading zeros, and Java's add one. */
function number(jwk: Members, name: "x" | "y" | "d", size: number): Uint8Array {
  const bytes = member(jwk, name);
  if (bytes.length <= size) return concat(new Uint8Array(size - bytes.length), bytes);
  if (bytes.length === size + 1 && bytes[0] === 0) return bytes.subarray(1);
  throw damaged(`the JWK's "${name}" is too long for its curve`);
}
