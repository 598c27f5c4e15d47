// RSA keys (RFC 8017). They are checked and carried from format to format, and never used.
import { invert } from "@noble/curves/abstract/modular.js";
import { bitLen } from "@noble/curves/utils.js";
import { encodeBytes } from "./encoding.ts";
import { damaged, halvesDiffer } from "./errors.ts";
import { type AnyHash, thumbprintOf } from "./hashes.ts";
import { checkBits, gcd, squareRoot, toBytes } from "./integers.ts";

/** The numbers of an RSA key, by their JWK names and in PKCS#1's order. A public key has only `n` and `e`. */
export type RsaNumbers =
  & Readonly<Record<"n" | "e", bigint>>
  & Readonly<Partial<Record<"d" | "p" | "q" | "dp" | "dq" | "qi", bigint>>>;

/** An RSA JSON Web Key (RFC 7518). WebCrypto imports it as it is. */
export type RsaJwk = { kty: "RSA" } & { -readonly [Name in keyof RsaNumbers]: string };

/** A private or public RSA key. Logging it or turning it into JSON shows nothing secret. */
export class RsaKey {
  /** Tells it from the other kinds. */
  readonly kind = "RSA";
  /** Whether it has the private numbers. */
  readonly type: "private" | "public";
  /** The size of the modulus. */
  readonly bits: number;
  readonly #numbers: RsaNumbers;

  private constructor(numbers: RsaNumbers) {
    this.type = numbers.d === undefined ? "public" : "private";
    this.bits = bitLen(numbers.n);
    this.#numbers = numbers;
  }

  /** Checks that the numbers belong together, and works out those that follow from `n`, `e` and `d`. */
  static from(stated: RsaNumbers): RsaKey {
    checkBits(Object.values(stated));
    const { n, e, d, ...factors } = stated;
    if (n % 2n === 0n || e % 2n === 0n || e < 3n || e >= n) throw damaged("its modulus or exponent is not one of RSA");
    if (d !== undefined) return new RsaKey(complete(stated, d));
    if (Object.values(factors).some((number) => number !== undefined)) throw damaged("its private exponent is missing");
    return new RsaKey({ n, e });
  }

  /** The public half. */
  get publicKey(): RsaKey {
    return new RsaKey({ n: this.#numbers.n, e: this.#numbers.e });
  }

  /** Its numbers, the secret ones too. */
  toNumbers(): RsaNumbers {
    return { ...this.#numbers };
  }

  /** The key as a JWK, with its secret. */
  toJwk(): RsaJwk {
    const parts = Object.entries(this.#numbers).map(([name, part]) => [name, encodeBytes(toBytes(part), "base64url")]);
    return { kty: "RSA", ...Object.fromEntries(parts) };
  }

  /** The RFC 7638 thumbprint, in base64url. Default hash: SHA-256. */
  thumbprint(hash?: AnyHash): string {
    const { e, kty, n } = this.toJwk();
    return thumbprintOf(JSON.stringify({ e, kty, n }), hash);
  }
}

function complete(stated: RsaNumbers, d: bigint): RsaNumbers {
  const { n, e } = stated;
  if (d < 2n || d >= n) throw halvesDiffer();
  const p = stated.p ?? largerPrime(n, e, d);
  const q = p > 1n ? n / p : 0n;
  const isPair = q > 1n && p * q === n && gcd(p, q) === 1n;
  if (!isPair || (e * d) % (p - 1n) !== 1n || (e * d) % (q - 1n) !== 1n) throw halvesDiffer();
  const numbers = { n, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: invert(q % p, p) };
  if ((["q", "dp", "dq", "qi"] as const).some((name) => (stated[name] ?? numbers[name]) !== numbers[name])) {
    throw halvesDiffer();
  }
  return numbers;
}

/** A JWK may leave the primes out. This is NIST SP 800-56B rev. 2, C.2, and the caller checks what it gives. */
function largerPrime(n: bigint, e: bigint, d: bigint): bigint {
  const multiple = (d * e - 1n) * gcd(n - 1n, d * e - 1n);
  const sum = (n - multiple % n) / (multiple / n + 1n) + 1n;
  return (sum + squareRoot(sum * sum - 4n * n)) / 2n;
}
