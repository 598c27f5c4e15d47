// JSON Web Tokens: RFC 7519, checked as RFC 8725 advises.
import type { JWTPayload, JWTVerifyGetKey } from "jose";
import { isLoopback } from "./hosts.ts";
import { GatewayError } from "../errors.ts";
import { pemBlocks } from "./pem.ts";
import { Denial } from "./denial.ts";
import { KNOWN_ACTIONS } from "./grant.ts";
import { bearerOf, type Identity, type Scheme } from "./scheme.ts";

type Jose = typeof import("jose");

const ALGORITHMS = [
  ...["ES", "RS", "PS", "HS"].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  "EdDSA",
  "Ed25519",
];

/** Options of {@linkcode jwtScheme}. Give either `key` or `jwks`. */
export interface JwtOptions {
  /** The exact `iss`. */
  readonly issuer: string;
  /** Must be in `aud`. */
  readonly audience: string;
  /** The one `alg` that is taken, as `ES256`, `RS256`, `EdDSA` or `HS256`. */
  readonly algorithm: string;
  /** A public key or certificate in PEM, or a JWK. For `HS256` and its kin, the shared secret as text. */
  readonly key?: string;
  /** The URL of the issuer's key set. It is first fetched when a token needs it. */
  readonly jwks?: string;
}

/**
 * Takes JWTs, such as an OAuth server's access tokens. `exp` and `sub` are required. The scopes are the
 * actions with a prefix, as `latchkey:unlock`, and a `locks` claim limits them to serials.
 */
export async function jwtScheme(options: JwtOptions): Promise<Scheme> {
  const { issuer, audience } = options;
  if (!issuer || !audience) throw invalid("JWTs need an issuer and an audience to be checked against.");
  const algorithm = ALGORITHMS.find((name) => name.toLowerCase() === options.algorithm.toLowerCase());
  if (!algorithm) throw invalid(`The JWT algorithm must be one of ${ALGORITHMS.join(", ")}.`);
  const jose = await import("jose");
  const key = await keySource(jose, { ...options, algorithm });
  // The tolerance serves `nbf`. The grant holds `exp` to the second.
  const rules = { issuer, audience, algorithms: [algorithm], requiredClaims: ["exp", "sub"], clockTolerance: 30 };
  return {
    name: "jwt",
    anyHost: true,
    async authenticate(request) {
      const token = bearerOf(request);
      if (!token?.includes(".")) return undefined;
      try {
        return identityOf((await jose.jwtVerify(token, key, rules)).payload);
      } catch (error) {
        if (error instanceof Denial) throw error;
        return undefined;
      }
    },
  };
}

export function identityOf({ sub, exp = 0, scope, scp, locks }: JWTPayload): Identity | undefined {
  if (typeof sub !== "string" || sub === "" || sub.length > 255) return undefined;
  // A `locks` claim that cannot be read must not come to mean every lock.
  if (locks !== undefined && !isTexts(locks)) return undefined;
  const granted = scope ?? scp;
  const scopes = typeof granted === "string" ? granted.split(" ") : isTexts(granted) ? granted : [];
  const actions = KNOWN_ACTIONS.filter((action) => scopes.includes(`latchkey:${action}`));
  return { name: `jwt:${sub}`, grant: { actions, locks, expiresAt: Math.min(exp * 1000, 8.64e15) } };
}

function isTexts(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

async function keySource(jose: Jose, { key, jwks, algorithm }: JwtOptions): Promise<JWTVerifyGetKey> {
  if (key !== undefined && jwks === undefined) {
    const imported = algorithm.startsWith("HS") ? secret(key, algorithm) : await publicKey(jose, key, algorithm);
    return () => imported;
  }
  if (key !== undefined || jwks === undefined) throw invalid("JWTs need either a key or a JWKS URL, and not both.");
  if (algorithm.startsWith("HS")) throw invalid(`${algorithm} needs a shared secret, which a JWKS cannot hold.`);
  return remoteKeys(jose, jwks);
}

function secret(text: string, algorithm: string): Uint8Array {
  const bytes = new TextEncoder().encode(text.trim());
  const least = Number(algorithm.slice(2)) / 8;
  // Anyone could sign with a public key that was taken for a secret.
  if (/-----BEGIN|"kty"/.test(text)) throw invalid(`${algorithm} takes a shared secret as text, not a PEM or JWK key.`);
  if (bytes.length < least) throw invalid(`A secret for ${algorithm} needs at least ${least} bytes.`);
  return bytes;
}

async function publicKey(jose: Jose, text: string, algorithm: string): Promise<CryptoKey> {
  const [spki] = pemBlocks(text, "PUBLIC KEY");
  const [certificate] = pemBlocks(text, "CERTIFICATE");
  try {
    const key = spki
      ? await jose.importSPKI(spki, algorithm)
      : certificate
      ? await jose.importX509(certificate, algorithm)
      : await jose.importJWK(JSON.parse(text), algorithm);
    const weak = key instanceof CryptoKey && Number(Reflect.get(key.algorithm, "modulusLength")) < 2048;
    if (key instanceof CryptoKey && key.type === "public" && !weak) return key;
  } catch {
    // The parser's own message could quote a private key.
  }
  throw invalid(
    `The JWT key is not a public key for ${algorithm}. Give a PEM "PUBLIC KEY", a certificate or a public JWK; ` +
      "RSA needs 2048 bits or more.",
  );
}

function remoteKeys(jose: Jose, address: string): JWTVerifyGetKey {
  const url = URL.parse(address);
  if (!url || !(url.protocol === "https:" || url.protocol === "http:" && isLoopback(url.hostname))) {
    throw invalid("The JWKS URL must start with https://, or with http:// on loopback.");
  }
  const keys = jose.createRemoteJWKSet(url);
  return (header, token) =>
    keys(header, token).catch((error) => {
      const { JWKSNoMatchingKey, JWKSMultipleMatchingKeys } = jose.errors;
      if (error instanceof JWKSNoMatchingKey || error instanceof JWKSMultipleMatchingKeys) throw error;
      throw new Denial("unavailable", "The issuer's keys could not be fetched, so the token cannot be checked.");
    });
}

function invalid(message: string): GatewayError {
  return new GatewayError("invalid", message);
}
