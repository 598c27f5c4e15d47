// The proxy's end of ESPHome's native API. It shares no code with the client, so that each checks the other.
import { BinaryReader, BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { chacha20poly1305 } from "@noble/ciphers/chacha.js";
import { x25519 } from "@noble/curves/ed25519.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { concat, readUint, writeUint } from "../../internal/bytes.ts";

type Scalar = number | bigint | boolean | string | Uint8Array | undefined;

/** A message by field number. An array is a repeated field. */
export interface Body {
  readonly [field: number]: Scalar | Body | readonly (bigint | Body)[];
}

/** A request's numbers and byte strings, by field number. */
export interface Request {
  readonly id: number;
  readonly numbers: Readonly<Record<number, number | undefined>>;
  readonly bytes: Readonly<Record<number, Uint8Array | undefined>>;
}

const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);
const EMPTY = new Uint8Array();

function encode(body: Body): Uint8Array {
  const writer = new BinaryWriter();
  for (const [field, values] of Object.entries(body)) {
    for (const value of Array.isArray(values) ? values : values ? [values] : []) {
      if (typeof value === "object" || typeof value === "string") {
        const bytes = typeof value === "string" ? utf8(value) : value instanceof Uint8Array ? value : encode(value);
        writer.tag(Number(field), WireType.LengthDelimited).bytes(bytes);
      } else writer.tag(Number(field), WireType.Varint).uint64(BigInt.asUintN(64, BigInt(value)));
    }
  }
  return writer.finish();
}

function decode(id: number, body: Uint8Array): Request {
  const [numbers, bytes]: [Record<number, number>, Record<number, Uint8Array>] = [{}, {}];
  for (const reader = new BinaryReader(body); reader.pos < reader.len;) {
    const [field, type] = reader.tag();
    if (type === WireType.Varint) numbers[field] = Number(reader.uint64());
    else if (type === WireType.LengthDelimited) bytes[field] = reader.bytes().slice();
    else reader.skip(type);
  }
  return { id, numbers, bytes };
}

type Cipher = (associated?: Uint8Array) => ReturnType<typeof chacha20poly1305>;

/** Gives the cipher for each message in turn. */
function counting(key: Uint8Array): Cipher {
  let count = 0;
  return (associated) => chacha20poly1305(key, concat([0, 0, 0, 0], writeUint(count++, 8).reverse()), associated);
}

/** The responder of Noise_NNpsk0_25519_ChaChaPoly_SHA256. Throws if the initiator has another key. */
function respond(psk: Uint8Array, message: Uint8Array): { reply: Uint8Array; receive: Cipher; send: Cipher } {
  const derive = (salt: Uint8Array, input: Uint8Array): [Uint8Array, Uint8Array] => {
    const output = hkdf(sha256, input, salt, undefined, 64);
    return [output.slice(0, 32), output.slice(32)];
  };
  const hash = (...parts: Uint8Array[]): Uint8Array => parts.reduce((h, part) => sha256(concat(h, part)));
  const [theirs, tag] = [message.subarray(0, 32), message.subarray(32)];
  const { secretKey, publicKey } = x25519.keygen();
  const start = sha256(utf8("Noise_NNpsk0_25519_ChaChaPoly_SHA256"));
  const [afterPsk, pskHash] = derive(start, psk);
  const [afterTheirs, firstKey] = derive(afterPsk, theirs);
  const transcript = hash(start, utf8("NoiseAPIInit\0\0"), pskHash, theirs);
  counting(firstKey)(transcript).decrypt(tag);
  const [last, secondKey] = derive(derive(afterTheirs, publicKey)[0], x25519.getSharedSecret(secretKey, theirs));
  const reply = concat(publicKey, counting(secondKey)(hash(transcript, tag, publicKey)).encrypt(EMPTY));
  const [receive, send] = derive(last, EMPTY);
  return { reply, receive: counting(receive), send: counting(send) };
}

/** One client's stream: only Noise if the proxy has a key, and else only plain. */
export class ServerWire {
  readonly #key: Uint8Array | undefined;
  readonly #greeting: string;
  readonly #write: (bytes: Uint8Array) => void;
  #unread: Uint8Array = EMPTY;
  #greeted = false;
  #ciphers: { readonly receive: Cipher; readonly send: Cipher } | undefined;

  constructor(key: Uint8Array | undefined, greeting: string, write: (bytes: Uint8Array) => void) {
    this.#key = key;
    this.#greeting = greeting;
    this.#write = write;
  }

  send(id: number, body: Body = {}): void {
    const bytes = encode(body);
    if (!this.#key) this.#write(new BinaryWriter().uint32(0).uint32(bytes.length).uint32(id).raw(bytes).finish());
    else if (this.#ciphers) {
      this.#writeNoise(this.#ciphers.send().encrypt(concat(writeUint(id, 2), writeUint(bytes.length, 2), bytes)));
    }
  }

  /** The requests that this chunk completes. Throws when the connection is to be closed. */
  *read(chunk: Uint8Array): Generator<Request> {
    this.#unread = concat(this.#unread, chunk);
    while (this.#unread.length >= 3) {
      const bytes = this.#unread;
      if (bytes[0] !== (this.#key ? 1 : 0)) this.#refuse("Bad indicator byte");
      const header = this.#key ? { length: readUint(bytes.subarray(1, 3)), id: 0, start: 3 } : plainHeader(bytes);
      if (!header || bytes.length < header.start + header.length) return;
      const payload = bytes.subarray(header.start, header.start + header.length);
      this.#unread = bytes.subarray(header.start + header.length);
      if (!this.#key) yield decode(header.id, payload);
      else if (!this.#ciphers) this.#shakeHands(this.#key, payload);
      else {
        const plain = this.#ciphers.receive().decrypt(payload);
        yield decode(readUint(plain.subarray(0, 2)), plain.subarray(4));
      }
    }
  }

  #shakeHands(key: Uint8Array, payload: Uint8Array): void {
    if (!this.#greeted) {
      this.#greeted = true;
      return this.#writeNoise(concat([1], utf8(this.#greeting)));
    }
    try {
      const { reply, ...ciphers } = respond(key, payload.subarray(1));
      this.#ciphers = ciphers;
      this.#writeNoise(concat([0], reply));
    } catch {
      this.#refuse("Handshake MAC failure");
    }
  }

  #refuse(reason: string): never {
    if (this.#key) this.#writeNoise(concat([1], utf8(reason)));
    else this.#write(concat([0], utf8(reason)));
    throw new Error(reason);
  }

  #writeNoise(payload: Uint8Array): void {
    this.#write(concat([1], writeUint(payload.length, 2), payload));
  }
}

function plainHeader(bytes: Uint8Array): { length: number; id: number; start: number } | null {
  const reader = new BinaryReader(bytes.subarray(1));
  try {
    return { length: reader.uint32(), id: reader.uint32(), start: 1 + reader.pos };
  } catch {
    return null;
  }
}
