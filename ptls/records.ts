import { allocate } from "./bytes.ts";
import { PtlsError } from "./errors.ts";
import { bodyOf, FrameType, MAX_FRAME } from "./frame.ts";
import type { Aead } from "./provider.ts";
import type { DirectionKey } from "./schedule.ts";

const COUNTERS = 0x10000;
const TAG_LENGTH = 16;
const MAX_PLAINTEXT = MAX_FRAME - 1 - TAG_LENGTH;
const LOOK_AHEAD = 5;
const MAX_SKIPPED = 10;
const MAX_FAILURES = 3;
const REMEMBERED_FRAMES = 64;

/** An authenticated message. */
export interface SessionRecord {
  /** Its place in the peer's order. Records can arrive swapped: the highest counter is the newest. */
  readonly counter: number;
  /** What the peer sent. */
  readonly plaintext: Uint8Array;
}

/** The encrypted channel that a finished handshake gives, the same in both roles. */
export interface Session {
  /** Counters left, in the direction that has used more. Make a new handshake before it reaches 0. */
  readonly remaining: number;
  /** The frame for the next counter. Send frames in the order of these calls; after a failed write, start afresh. */
  seal(plaintext: Uint8Array): Promise<Uint8Array>;
  /**
   * Opens a frame, accepting each counter once, up to 5 ahead or among the last 10 skipped. Gives null for a copy, and
   * for a frame that does not decrypt; the third of those in a row throws, as does an alert.
   */
  open(frame: Uint8Array): Promise<SessionRecord | null>;
}

/** One direction's cipher, with the counter mixed into the IV. */
class Direction {
  readonly aead: Aead;
  readonly #base: Uint8Array;
  readonly #iv: Uint8Array;

  constructor({ aead, iv }: DirectionKey) {
    this.aead = aead;
    this.#base = iv;
    this.#iv = Uint8Array.from(iv);
  }

  iv(counter: number): Uint8Array {
    this.#iv[10] = this.#base[10]! ^ (counter >> 8);
    this.#iv[11] = this.#base[11]! ^ (counter & 0xff);
    return this.#iv;
  }
}

export class RecordSession implements Session {
  readonly #out: Direction;
  readonly #in: Direction;
  #nextOut: number;
  #nextIn: number;
  #skipped: number[] = [];
  readonly #accepted = new Int32Array(REMEMBERED_FRAMES);
  readonly #failed = new Set<number>();
  #opening: Promise<unknown> | undefined;

  constructor(send: DirectionKey, receive: DirectionKey, firstCounter = 0) {
    this.#out = new Direction(send);
    this.#in = new Direction(receive);
    this.#nextOut = this.#nextIn = firstCounter;
  }

  get remaining(): number {
    return COUNTERS - Math.max(this.#nextOut, this.#nextIn);
  }

  async seal(plaintext: Uint8Array): Promise<Uint8Array> {
    if (plaintext.length > MAX_PLAINTEXT) throw new RangeError(`A record holds at most ${MAX_PLAINTEXT} bytes.`);
    if (this.#nextOut === COUNTERS) throw new PtlsError("spent", "The session has used its last counter.");
    const result = this.#out.aead.seal(this.#out.iv(this.#nextOut++), plaintext);
    const sealed = result instanceof Promise ? await result : result;
    const frame = allocate(1 + sealed.length);
    frame[0] = FrameType.encrypted;
    frame.set(sealed, 1);
    return frame;
  }

  async open(frame: Uint8Array): Promise<SessionRecord | null> {
    const sealed = bodyOf(frame, FrameType.encrypted);
    // One at a time, or two copies could both pass under one counter.
    while (this.#opening) await this.#opening;
    const mark = markOf(sealed);
    for (let attempt = 0; attempt <= LOOK_AHEAD + this.#skipped.length; attempt++) {
      const counter = attempt <= LOOK_AHEAD ? this.#nextIn + attempt : this.#skipped.at(LOOK_AHEAD - attempt)!;
      if (counter >= COUNTERS) continue;
      let plaintext = this.#in.aead.open(this.#in.iv(counter), sealed);
      if (plaintext instanceof Promise) {
        this.#opening = plaintext;
        plaintext = await plaintext;
        this.#opening = undefined;
      }
      if (plaintext) {
        this.#accept(counter, mark);
        return { counter, plaintext };
      }
    }
    // Copies of one bad frame count as one failure.
    if (!this.#accepted.includes(mark) && this.#failed.add(mark).size >= MAX_FAILURES) {
      this.#failed.clear();
      throw new PtlsError("bad-record", `${MAX_FAILURES} frames in a row did not decrypt.`);
    }
    return null;
  }

  #accept(counter: number, mark: number): void {
    this.#accepted[counter % REMEMBERED_FRAMES] = mark;
    if (this.#failed.size > 0) this.#failed.clear();
    if (counter < this.#nextIn) {
      this.#skipped = this.#skipped.filter((skipped) => skipped !== counter);
      return;
    }
    for (; this.#nextIn < counter; this.#nextIn++) {
      if (this.#skipped.push(this.#nextIn) > MAX_SKIPPED) this.#skipped.shift();
    }
    this.#nextIn++;
  }
}

/** The end of a frame's tag, never 0. It tells a copy from a bad frame, and authenticates nothing. */
function markOf(sealed: Uint8Array): number {
  let mark = 1;
  for (let index = Math.max(0, sealed.length - 4); index < sealed.length; index++) mark = (mark << 8) | sealed[index]!;
  return mark || 1;
}
