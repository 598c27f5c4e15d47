// DSA keys (FIPS 186-4). They are checked and carried from format to format, and never used.
import { pow } from "@noble/curves/abstract/modular.js";
import { bitLen } from "@noble/curves/utils.js";
import { type Node, write } from "./asn1.ts";
import { damaged, halvesDiffer } from "./errors.ts";
import { type AnyHash, thumbprintOf } from "./hashes.ts";
import { checkBits } from "./integers.ts";

export const DSA_OID = "1.2.840.10040.4.1";
/** Twice the standard's largest, and the bound on the work of checking a key. */
const MAX_Q_BITS = 512;

/** The numbers of a DSA key, in the traditional form's order. A public key has no `x`. */
export type DsaNumbers = Readonly<Record<"p" | "q" | "g" | "y", bigint> & { x?: bigint }>;

/** A private or public DSA key. Logging it or turning it into JSON shows nothing secret. */
export class DsaKey {
  /** Tells it from the other kinds. */
  readonly kind = "DSA";
  /** Whether it has the private number. */
  readonly type: "private" | "public";
  /** The size of the prime `p`. */
  readonly bits: number;
  readonly #numbers: DsaNumbers;

  private constructor(numbers: DsaNumbers) {
    this.type = numbers.x === undefined ? "public" : "private";
    this.bits = bitLen(numbers.p);
    this.#numbers = numbers;
  }

  /** Checks that the numbers belong together, and works out `y` where only `x` is given. */
  static from({ p, q, g, y, x }: Omit<DsaNumbers, "y"> & { readonly y?: bigint }): DsaKey {
    checkBits([p, q, g, y, x]);
    const inGroup = (number: bigint) => number > 1n && number < p && pow(number, q, p) === 1n;
    if (q < 2n || bitLen(q) > MAX_Q_BITS || (p - 1n) % q !== 0n || !inGroup(g)) {
      throw damaged("its p, q and g are not the parameters of DSA");
    }
    if (x === undefined) {
      if (y !== undefined && inGroup(y)) return new DsaKey({ p, q, g, y });
      throw damaged("its public number is missing, or does not fit its parameters");
    }
    if (x < 1n || x >= q) throw damaged("its private number is out of range");
    const actual = pow(g, x, p);
    if ((y ?? actual) !== actual) throw halvesDiffer();
    return new DsaKey({ p, q, g, y: actual, x });
  }

  /** The public half. */
  get publicKey(): DsaKey {
    const { p, q, g, y } = this.#numbers;
    return new DsaKey({ p, q, g, y });
  }

  /** Its numbers, the secret one too. */
  toNumbers(): DsaNumbers {
    return { ...this.#numbers };
  }

  /** DSA has no JWK, so this is the hash of the SubjectPublicKeyInfo, in base64url. Default hash: SHA-256. */
  thumbprint(hash?: AnyHash): string {
    return thumbprintOf(writeDsaSpki(this), hash);
  }
}

/** The AlgorithmIdentifier of RFC 3279, 2.3.2. */
export function writeDsaAlgorithm(key: DsaKey): Node {
  const { p, q, g } = key.toNumbers();
  return write.sequence(write.oid(DSA_OID), write.sequence(...[p, q, g].map(write.integer)));
}

export function writeDsaSpki(key: DsaKey): Uint8Array<ArrayBuffer> {
  return write.der(write.sequence(writeDsaAlgorithm(key), write.bits(write.der(write.integer(key.toNumbers().y)))));
}
