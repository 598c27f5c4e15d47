// PKCS#12's own key derivation (RFC 7292, appendix B), for its MAC and its 3DES scheme.
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import type { CHash } from "@noble/hashes/utils.js";
import { concat } from "../internal/bytes.ts";
import { damaged } from "./errors.ts";
import { tooMuchWork } from "./password.ts";

/** Lower than PBKDF2's, since this one runs in JavaScript. */
const MAX_ROUNDS = 1_000_000n;
const PURPOSES = { key: 1, iv: 2, mac: 3 } as const;

/**
 * Some writers tell no password from an empty one, and then derive from no bytes at all. This value stands for that.
 * PBKDF2 and scrypt take it as the empty password, since HMAC pads its key with zeros.
 */
export const NULL_PASSWORD = "\0";

export type Pkcs12Kdf = (password: string, purpose: keyof typeof PURPOSES, size: number) => Uint8Array;

/** Checks the parameters now, and gives the derivation. */
export function readPkcs12Kdf(hash: CHash, salt: Uint8Array, rounds: bigint): Pkcs12Kdf {
  if (rounds === 0n) throw damaged("its iteration count is zero");
  if (rounds > MAX_ROUNDS) throw tooMuchWork("its iteration count is over 1,000,000");
  const { blockLen } = hash;
  return (password, purpose, size) => {
    let blocks = [...repeatIntoBlocks(salt, blockLen), ...repeatIntoBlocks(bmpString(password), blockLen)];
    let output = new Uint8Array();
    while (output.length < size) {
      let digest = hash(concat(new Uint8Array(blockLen).fill(PURPOSES[purpose]), ...blocks));
      for (let left = Number(rounds); left > 1; left--) digest = hash(digest);
      output = concat(output, digest);
      const step = bytesToNumberBE(repeatIntoBlocks(digest, blockLen)[0]!) + 1n;
      blocks = blocks.map((block) =>
        numberToBytesBE(BigInt.asUintN(8 * blockLen, bytesToNumberBE(block) + step), blockLen)
      );
    }
    return output.subarray(0, size);
  };
}

/** Big-endian UTF-16, with a closing NUL. */
function bmpString(text: string): Uint8Array {
  if (text === NULL_PASSWORD) return new Uint8Array();
  const view = new DataView(new ArrayBuffer(2 * text.length + 2));
  for (let index = 0; index < text.length; index++) view.setUint16(2 * index, text.charCodeAt(index));
  return new Uint8Array(view.buffer);
}

function repeatIntoBlocks(bytes: Uint8Array, blockLength: number): Uint8Array[] {
  return Array.from(
    { length: Math.ceil(bytes.length / blockLength) },
    (_, block) =>
      Uint8Array.from({ length: blockLength }, (_, at) => bytes[(block * blockLength + at) % bytes.length]!),
  );
}
