// Messages to and from a byte stream, in the API's two framings. No I/O, timer or clock.
import { BinaryWriter } from "@bufbuild/protobuf/wire";
import { concat, readUint, writeUint } from "../../internal/bytes.ts";
import { Malformed, type Message } from "./messages.ts";
import type { Ciphers, Handshake } from "./noise.ts";

/** The longest frame that is read. The firmware keeps its messages near one TCP segment. */
export const MAX_FRAME = 16_384;

/** Each frame's first byte. */
const PLAIN = 0;
const NOISE = 1;

/** The proxy and we disagree about the key. */
export class KeyMismatch extends Error {
  constructor(readonly kind: "needs-key" | "has-no-key" | "wrong-key") {
    super(kind);
  }
}

export interface Framing {
  /** The bytes that open the stream. */
  readonly opening: Uint8Array;
  /** Whether messages can be sent yet. */
  readonly ready: boolean;
  encode(message: Message): Uint8Array;
  /** Yields the messages that this chunk completes. After a `Malformed` or `KeyMismatch`, the stream is of no use. */
  decode(chunk: Uint8Array): Iterable<Message>;
}

/** `00 ‖ varint(length) ‖ varint(id) ‖ body` */
export class PlainFraming implements Framing {
  readonly opening: Uint8Array = new Uint8Array();
  readonly ready = true;
  #unread: Uint8Array = new Uint8Array();
  #isFirst = true;

  encode({ id, body }: Message): Uint8Array {
    return new BinaryWriter().uint32(PLAIN).uint32(body.length).uint32(id).raw(body).finish();
  }

  *decode(chunk: Uint8Array): Iterable<Message> {
    this.#unread = concat(this.#unread, chunk);
    while (this.#unread.length > 0) {
      const bytes = this.#unread;
      if (bytes[0] === NOISE && this.#isFirst) throw new KeyMismatch("needs-key");
      if (bytes[0] !== PLAIN) throw new Malformed("a frame of an unknown kind");
      const length = readVarint(bytes, 1);
      if (length) checkLength(length.value);
      const id = length && readVarint(bytes, length.end);
      if (!id || bytes.length < id.end + length.value) return;
      this.#isFirst = false;
      this.#unread = bytes.subarray(id.end + length.value);
      yield { id: id.value, body: bytes.subarray(id.end, id.end + length.value) };
    }
  }
}

/** `01 ‖ length ‖ payload`. After the handshake, each payload is a sealed `id ‖ length ‖ body`. Never falls back. */
export class NoiseFraming implements Framing {
  readonly opening: Uint8Array;
  readonly #handshake: Handshake;
  #unread: Uint8Array = new Uint8Array();
  #greeted = false;
  #ciphers: Ciphers | undefined;

  constructor(handshake: Handshake) {
    this.#handshake = handshake;
    this.opening = concat(noiseFrame(new Uint8Array()), noiseFrame(concat([0], handshake.message)));
  }

  get ready(): boolean {
    return this.#ciphers !== undefined;
  }

  encode({ id, body }: Message): Uint8Array {
    if (!this.#ciphers) throw new TypeError("The handshake has not ended.");
    return noiseFrame(this.#ciphers.send.seal(concat(writeUint(id, 2), writeUint(body.length, 2), body)));
  }

  *decode(chunk: Uint8Array): Iterable<Message> {
    this.#unread = concat(this.#unread, chunk);
    while (this.#unread.length > 0) {
      const bytes = this.#unread;
      if (bytes[0] === PLAIN && !this.#greeted) throw new KeyMismatch("has-no-key");
      if (bytes[0] !== NOISE) throw new Malformed("a frame of an unknown kind");
      if (bytes.length < 3) return;
      const end = 3 + checkLength(readUint(bytes.subarray(1, 3)));
      if (bytes.length < end) return;
      this.#unread = bytes.subarray(end);
      if (this.#ciphers) yield open(this.#ciphers, bytes.subarray(3, end));
      else this.#shakeHands(bytes.subarray(3, end));
    }
  }

  #shakeHands(payload: Uint8Array): void {
    if (!this.#greeted) {
      // The name that follows is not authenticated, so it is not used.
      if (payload[0] !== 1) throw new Malformed("an unknown kind of encryption");
      this.#greeted = true;
    } else if (payload[0] !== 0) {
      const reason = new TextDecoder().decode(payload.subarray(1, 80));
      throw reason.includes("MAC failure") ? new KeyMismatch("wrong-key") : new Malformed(`the refusal "${reason}"`);
    } else {
      try {
        this.#ciphers = this.#handshake.finish(payload.subarray(1));
      } catch {
        throw new KeyMismatch("wrong-key");
      }
    }
  }
}

function noiseFrame(payload: Uint8Array): Uint8Array {
  return concat([NOISE], writeUint(payload.length, 2), payload);
}

function open({ receive }: Ciphers, sealed: Uint8Array): Message {
  let plain: Uint8Array;
  try {
    plain = receive.open(sealed);
  } catch (cause) {
    throw new Malformed("a frame that fails authentication", { cause });
  }
  if (readUint(plain.subarray(2, 4)) !== plain.length - 4) throw new Malformed("a message of the wrong length");
  return { id: readUint(plain.subarray(0, 2)), body: plain.subarray(4) };
}

function checkLength(length: number): number {
  if (length > MAX_FRAME) throw new Malformed(`a frame of ${length} bytes, over the limit of ${MAX_FRAME}`);
  return length;
}

/** A varint of up to three bytes, or null while its end has not arrived. */
function readVarint(bytes: Uint8Array, start: number): { value: number; end: number } | null {
  let value = 0;
  for (let index = 0; index < 3; index++) {
    const byte = bytes[start + index];
    if (byte === undefined) return null;
    value |= (byte & 0x7f) << 7 * index;
    if (byte < 0x80) return { value, end: start + index + 1 };
  }
  throw new Malformed("a frame whose header is too long");
}
