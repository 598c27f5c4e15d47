// Server-sent events: the HTML standard, section 9.2.
import { randomBytes } from "node:crypto";
import type { EventOfLock } from "./privacy.ts";
import type { GatewayEvent } from "./schemas.ts";

const encoder = new TextEncoder();

export interface Frame {
  readonly tick: number;
  readonly event: EventOfLock;
  readonly bytes: Uint8Array;
}

/**
 * The newest events, each serialised once for all who are shown it whole. A reader keeps only a position in it.
 *
 * An id is this run's random name and a tick of the clock. A counter would not do: its gaps would tell a reader how
 * busy the locks are that it may not see.
 */
export class Backlog {
  readonly #run = randomBytes(4).toString("hex");
  readonly #frames = new Map<number, Frame>();
  #start = 0;
  #tick = 0;
  #droppedTick = 0;

  /** The position of the oldest frame. */
  get start(): number {
    return this.#start;
  }

  /** The position of the frame to come. */
  get end(): number {
    return this.#start + this.#frames.size;
  }

  at(position: number): Frame | undefined {
    return this.#frames.get(position);
  }

  /** Adds an event, and drops the oldest ones beyond `capacity`. */
  add(event: EventOfLock, capacity: number): void {
    const bytes = this.encode(event);
    this.#frames.set(this.end, { tick: this.#tick, event, bytes });
    while (this.#frames.size > capacity) {
      this.#droppedTick = this.at(this.#start)?.tick ?? this.#tick;
      this.#frames.delete(this.#start++);
    }
  }

  /** An event on the wire, under a new id from which a reader resumes at the present end. */
  encode(event: GatewayEvent): Uint8Array {
    this.#tick = Math.max(this.#tick + 1, Date.now() * 1000);
    return this.#encode(event, this.#tick);
  }

  /** A frame on the wire, with the event as one reader is shown it. */
  encodeAs(frame: Frame, event: EventOfLock): Uint8Array {
    return event === frame.event ? frame.bytes : this.#encode(event, frame.tick);
  }

  /** The position after an id, unless events since then are lost or the id is not from this run. */
  after(id: string): number | undefined {
    const [, run, digits] = /^(\w+)-(\d{1,16})$/.exec(id) ?? [];
    const tick = Number(digits);
    if (run !== this.#run || tick < this.#droppedTick || tick > this.#tick) return undefined;
    let position = this.end;
    while ((this.at(position - 1)?.tick ?? 0) > tick) position--;
    return position;
  }

  #encode(event: GatewayEvent, tick: number): Uint8Array {
    return encoder.encode(`id: ${this.#run}-${tick}\ndata: ${JSON.stringify(event)}\n\n`);
  }
}
