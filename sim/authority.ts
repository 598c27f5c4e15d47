import { concat, equalBytes, readUint, writeUint } from "../internal/bytes.ts";
import { generateKeyPairSync, type KeyObject, sign, verify } from "node:crypto";

/** What a simulated certificate says. */
export interface Grant {
  /** The lock that it opens. */
  readonly serial: string;
  /** The device's public key, 65 bytes. */
  readonly clientKey: Uint8Array;
  /** In epoch milliseconds. */
  readonly expiresAt: number;
}

// A real certificate is opaque and about 200 bytes. This one is key, expiry, serial, padding, then r and s.
const KEY_END = 65;
const EXPIRY_END = KEY_END + 8;
const BODY_END = 136;

/** The signing key that a simulated cloud has and its locks trust. */
export class SimAuthority {
  readonly #keys: { publicKey: KeyObject; privateKey: KeyObject } = generateKeyPairSync("ec", { namedCurve: "P-256" });

  /** Issues a certificate. */
  issue(grant: Grant): Uint8Array {
    const body = concat(grant.clientKey, writeUint(grant.expiresAt, 8), serialField(grant.serial));
    return concat(body, sign("sha256", body, { key: this.#keys.privateKey, dsaEncoding: "ieee-p1363" }));
  }

  /** What a certificate grants on this lock, or null when it is forged or meant for another. */
  check(certificate: Uint8Array, serial: string): Grant | null {
    const body = certificate.subarray(0, BODY_END);
    if (certificate.length !== BODY_END + 64 || !equalBytes(body.subarray(EXPIRY_END), serialField(serial))) {
      return null;
    }
    const key = { key: this.#keys.publicKey, dsaEncoding: "ieee-p1363" } as const;
    if (!verify("sha256", body, key, certificate.subarray(BODY_END))) return null;
    return { serial, clientKey: body.slice(0, KEY_END), expiresAt: readUint(body.subarray(KEY_END, EXPIRY_END)) };
  }

  /** Signs a time, given in epoch milliseconds. */
  signTime(now: number): { datetime: Uint8Array; signature: Uint8Array } {
    const datetime = writeUint(now, 8);
    return { datetime, signature: new Uint8Array(sign("sha256", datetime, this.#keys.privateKey)) };
  }

  /** Whether this authority signed the time. */
  checkTime(datetime: Uint8Array, signature: Uint8Array): boolean {
    return verify("sha256", datetime, this.#keys.publicKey, signature);
  }
}

function serialField(serial: string): Uint8Array {
  return new TextEncoder().encode(serial.padEnd(BODY_END - EXPIRY_END));
}
