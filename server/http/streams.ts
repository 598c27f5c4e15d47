import type { Clock, Home, Names } from "../../home/mod.ts";
import { concat } from "../../internal/bytes.ts";
import { allows } from "../access/grant.ts";
import { hasLapsed, type Identity } from "../access/scheme.ts";
import { Backlog } from "./backlog.ts";
import type { Fleet, FleetEvent } from "../core/fleet.ts";
import type { Log } from "../core/log.ts";
import { eventFor } from "./privacy.ts";
import { Problem } from "./problem.ts";
import type { Statuses } from "../core/statuses.ts";

/** How many streams may be open. Guests, who have only `status`, always leave room for the household. */
const MAX_STREAMS = { read: { inAll: 256, each: 128 }, status: { inAll: 128, each: 16 } };
/** The backlog holds this many events, and more for each lock, so that all locks may report at once. */
const BACKLOG = 1_000;
const BACKLOG_PER_LOCK = 20;
const MAX_FRAMES_A_CHUNK = 128;
const CHECK_MS = 500;
/** Keeps proxies from closing a quiet stream, and lets a reader tell quiet from dead. */
const CHECKS_PER_HEARTBEAT = 10;

interface Reader {
  readonly identity: Identity;
  readonly controller: ReadableStreamDefaultController<Uint8Array>;
  position: number;
  /** Whether it has taken all that it was given. Nothing is queued for one that has not. */
  hungry: boolean;
}

/** The open event streams. */
export class Streams implements Disposable {
  readonly #fleet: Fleet;
  readonly #statuses: Statuses;
  readonly #clock: Clock;
  readonly #names: Names;
  readonly #log: Log;
  readonly #backlog = new Backlog();
  readonly #readers = new Set<Reader>();
  readonly #unsubscribe: () => void;
  #flush: ReturnType<typeof setTimeout> | undefined;
  #checker: ReturnType<typeof setInterval> | undefined;
  #checks = 0;
  #closed = false;

  constructor(fleet: Fleet, statuses: Statuses, { clock, names }: Pick<Home, "clock" | "names">, log: Log) {
    this.#names = names;
    this.#clock = clock;
    this.#fleet = fleet;
    this.#statuses = statuses;
    this.#log = log;
    this.#unsubscribe = fleet.subscribe((event) => this.#publish(event));
  }

  /** What came after `lastId` or, failing that, a snapshot; then each event that the identity may see. */
  open(identity: Identity, lastId: string | undefined): ReadableStream<Uint8Array> {
    if (this.#closed) throw new Problem("unavailable", "The gateway is stopping.");
    const own = [...this.#readers].filter((reader) => reader.identity.name === identity.name);
    const mayRead = allows(identity.grant, "read");
    const { inAll, each } = MAX_STREAMS[mayRead ? "read" : "status"];
    if (this.#readers.size >= inAll || own.length >= each) {
      throw new Problem("too-many", `${inAll} event streams may be open, ${each} a credential.`);
    }
    // The backlog tells when others came and went, and `status` shows only the present.
    const resumed = lastId !== undefined && mayRead ? this.#backlog.after(lastId) : undefined;
    let reader: Reader;
    return new ReadableStream({
      start: (controller) => {
        reader = { identity, controller, position: resumed ?? this.#backlog.end, hungry: false };
        this.#readers.add(reader);
        this.#checker ??= setInterval(() => this.#check(), CHECK_MS);
        // Something goes out at once either way, because some servers hold the headers back until then.
        controller.enqueue(resumed === undefined ? this.#snapshot(identity) : heartbeat());
      },
      pull: () => {
        reader.hungry = true;
        this.#feed(reader);
      },
      cancel: () => this.#forget(reader),
    }, { highWaterMark: 0 });
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    this.#unsubscribe();
    clearTimeout(this.#flush);
    for (const reader of this.#readers) this.#feed(reader);
    for (const reader of this.#readers) this.#end(reader);
  }

  #snapshot({ grant }: Identity): Uint8Array {
    return this.#backlog.encode({ type: "snapshot", at: now(), locks: this.#statuses.visible(grant) });
  }

  #publish(event: FleetEvent): void {
    const serial = "status" in event ? event.status.serial : event.serial;
    const served = this.#fleet.get(serial);
    const capacity = BACKLOG + BACKLOG_PER_LOCK * this.#fleet.size;
    if (event.type === "removed") this.#backlog.add({ type: event.type, at: now(), serial }, capacity);
    else if (served) {
      const status = this.#statuses.of(served, "status" in event ? event.status : undefined);
      const unnamed = event.type === "state" ? { whoName: null } : undefined;
      this.#backlog.add({ at: now(), ...event, ...unnamed, type: event.type, serial, status }, capacity);
    }
    if (this.#readers.size === 0) return;
    // A burst of events costs each reader one check of its credential and one write.
    this.#flush ??= setTimeout(() => {
      this.#flush = undefined;
      for (const reader of this.#readers) this.#feed(reader);
    });
  }

  #feed(reader: Reader): void {
    if (reader.position < this.#backlog.start) {
      this.#log("warn", "Dropped a slow reader of events", { by: reader.identity.name });
      return this.#end(reader);
    }
    if (!reader.hungry) return;
    const chunk: Uint8Array[] = [];
    while (reader.position < this.#backlog.end && chunk.length < MAX_FRAMES_A_CHUNK) {
      const frame = this.#backlog.at(reader.position++);
      const event = frame && eventFor(reader.identity, frame.event, this.#names);
      if (event) chunk.push(this.#backlog.encodeAs(frame, event));
    }
    if (chunk.length === 0) return;
    if (hasLapsed(reader.identity, this.#clock)) this.#end(reader);
    else send(reader, concat(...chunk));
  }

  #check(): void {
    const beat = ++this.#checks % CHECKS_PER_HEARTBEAT === 0;
    for (const reader of this.#readers) {
      if (hasLapsed(reader.identity, this.#clock)) this.#end(reader);
      else if (beat && reader.hungry) send(reader, heartbeat());
    }
  }

  #end(reader: Reader): void {
    if (this.#readers.has(reader)) reader.controller.close();
    this.#forget(reader);
  }

  #forget(reader: Reader): void {
    this.#readers.delete(reader);
    if (this.#readers.size > 0) return;
    clearInterval(this.#checker);
    this.#checker = undefined;
  }
}

function send(reader: Reader, bytes: Uint8Array): void {
  reader.hungry = false;
  reader.controller.enqueue(bytes);
}

function heartbeat(): Uint8Array {
  return new TextEncoder().encode(":\n\n");
}

function now(): string {
  return new Date().toISOString();
}
