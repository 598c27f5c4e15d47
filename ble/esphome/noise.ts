// The initiator of Noise_NNpsk0_25519_ChaChaPoly_SHA256 (noiseprotocol.org, revision 34). The primitives are noble's,
// because Bun's node:crypto has no ChaCha20-Poly1305.
import { chacha20poly1305 } from "@noble/ciphers/chacha.js";
import { x25519 } from "@noble/curves/ed25519.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { concat } from "../../internal/bytes.ts";

const PROTOCOL = new TextEncoder().encode("Noise_NNpsk0_25519_ChaChaPoly_SHA256");
const PROLOGUE = new TextEncoder().encode("NoiseAPIInit\0\0");
const NOTHING = new Uint8Array();

/** One direction's key, and the count of its messages (section 5.1). */
class CipherState {
  readonly #key: Uint8Array;
  #count = 0n;

  constructor(key: Uint8Array) {
    this.#key = key;
  }

  seal(plaintext: Uint8Array, associated?: Uint8Array): Uint8Array {
    return chacha20poly1305(this.#key, this.#nextNonce(), associated).encrypt(plaintext);
  }

  /** Throws for a message that was changed, repeated or sealed under another key. */
  open(sealed: Uint8Array, associated?: Uint8Array): Uint8Array {
    return chacha20poly1305(this.#key, this.#nextNonce(), associated).decrypt(sealed);
  }

  #nextNonce(): Uint8Array {
    const nonce = new Uint8Array(12);
    new DataView(nonce.buffer).setBigUint64(4, this.#count++, true);
    return nonce;
  }
}

export interface Ciphers {
  readonly send: CipherState;
  readonly receive: CipherState;
}

export interface Handshake {
  /** The first message: `psk, e`. */
  readonly message: Uint8Array;
  /** Takes the second, `e, ee`. Throws unless its sender has the key. */
  finish(reply: Uint8Array): Ciphers;
}

export function startHandshake(psk: Uint8Array, secret: Uint8Array = x25519.utils.randomSecretKey()): Handshake {
  let hash: Uint8Array = sha256(PROTOCOL);
  let chainingKey = hash;
  const mixHash = (data: Uint8Array): void => void (hash = sha256(concat(hash, data)));
  /** Moves the chaining key on, and gives the second output of the derivation. */
  const mixKey = (input: Uint8Array): Uint8Array => {
    const output = hkdf(sha256, input, chainingKey, undefined, 64);
    chainingKey = output.subarray(0, 32);
    return output.subarray(32);
  };

  const ours = x25519.getPublicKey(secret);
  mixHash(PROLOGUE);
  mixHash(mixKey(psk));
  mixHash(ours);
  const tag = new CipherState(mixKey(ours)).seal(NOTHING, hash);
  mixHash(tag);

  return {
    message: concat(ours, tag),
    finish(reply) {
      const theirs = reply.subarray(0, 32);
      mixHash(theirs);
      mixKey(theirs);
      new CipherState(mixKey(x25519.getSharedSecret(secret, theirs))).open(reply.subarray(32), hash);
      // Split (section 5.2): the derivation's first output is ours to send with, and its second the proxy's.
      const receive = new CipherState(mixKey(NOTHING));
      return { send: new CipherState(chainingKey), receive };
    },
  };
}
