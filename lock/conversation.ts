import { toHex } from "../internal/bytes.ts";
import { Changes } from "../internal/changes.ts";
import { messageOf } from "../internal/text.ts";
import { abortable, onAbort, Scope } from "../internal/wait.ts";
import { AlertError, FrameType, frameType, type Session, type SessionRecord } from "../ptls/mod.ts";
import type { Channel } from "./channel.ts";
import { type Fact, Op, readFacts } from "./codec.ts";
import { type Established, isRealAlert, Silence } from "./handshake.ts";

const REPLY_TIMEOUT_MS = 10_000;
const OPTIONAL_REPLY_TIMEOUT_MS = 2000;
/** The lock ends a session at 24 hours. */
const MAX_AGE_MS = 23 * 3_600_000;
/** More counters than the longest move can use. */
const SPARE_COUNTERS = 1000;
/** More than the ten skipped records that PTLS would still take. */
const REMEMBERED_GAPS = 16;

export interface Reply {
  readonly counter: number;
  /** The counter of the newest record when the command left. */
  readonly sentAfter: number;
  readonly result: number;
  readonly data: Uint8Array;
}

type Numbered<T> = T & { readonly counter: number };

/** The session ended. A command that was sent in it may or may not have run. */
export class SessionEnded extends Error {
  /** `linkIsFine` says that a new handshake on the same link is worth a try. */
  constructor(cause: unknown, readonly linkIsFine: boolean) {
    super(messageOf(cause), { cause });
  }
}

export interface RequestOptions {
  /** Runs before the command is sealed and again as it leaves. If it throws, the command is never sent. */
  readonly check?: () => void;
  /** Told when the command leaves, with the counter of the newest record so far. */
  readonly onSend?: (newest: number) => void;
  /** The firmware may not know the command: silence fails it soon, and does not end the session. */
  readonly optional?: boolean;
}

/** Told of every fact. One that is not `newest` was overtaken by a later one of its type. */
export type FactListener = (fact: Fact, counter: number, newest: boolean) => void;

/** One session: commands one at a time, their replies, and what the lock says of itself. */
export class Conversation {
  /** Notified after each record. */
  readonly changes: Changes = new Changes();
  /** The opcodes that have been sent. */
  readonly asked: Set<number> = new Set();
  /** When the last command left, by the steady clock. */
  lastSentAt: number = performance.now();

  readonly #session: Session;
  readonly #startedAt = performance.now();
  readonly #end = new AbortController();
  readonly #listeners = new Set<FactListener>();
  readonly #newestOfType = new Map<Fact["type"], Numbered<Fact>>();
  #newest = -1;
  /** The counters that were skipped, in rising order. */
  #missing: number[] = [];
  #lastRequest: Promise<unknown> = Promise.resolve();
  #pending: { readonly opcode: number; readonly after: number; reply?: Reply } | undefined;
  #unacknowledged = false;

  constructor(
    readonly channel: Channel,
    { session, early }: Established,
    private readonly trace?: (line: string) => void,
  ) {
    this.#session = session;
    const { closed } = channel.link;
    // Frames that came just before the drop may still be being opened, and may hold the answer.
    let opened: Promise<void> = Promise.resolve();
    channel.onFrame = (frame) => opened = opened.then(() => this.#receive(frame));
    early.forEach(channel.onFrame);
    onAbort(this.ended, onAbort(closed, () => opened.then(() => this.end(closed.reason))));
  }

  /** Aborts with a {@linkcode SessionEnded}. */
  get ended(): AbortSignal {
    return this.#end.signal;
  }

  /** The highest counter that was skipped and has not come since, or -1. */
  get lastMissing(): number {
    return this.#missing.at(-1) ?? -1;
  }

  /** Ends the session if it is time for a new one, before the lock or the counters force that. Says whether it is. */
  retireIfWorn(): boolean {
    const worn = this.#session.remaining < SPARE_COUNTERS || performance.now() - this.#startedAt > MAX_AGE_MS;
    if (worn) this.end(new Error("The session is near its last counter or its last hour."), { linkIsFine: true });
    return worn;
  }

  /** The newest fact of a type, if it came after the record with this counter. */
  newest<Type extends Fact["type"]>(type: Type, after: number): Numbered<Extract<Fact, { type: Type }>> | undefined {
    const fact = this.#newestOfType.get(type) as Numbered<Extract<Fact, { type: Type }>> | undefined;
    return fact && fact.counter > after ? fact : undefined;
  }

  end(cause: unknown, { linkIsFine = false } = {}): void {
    this.#end.abort(cause instanceof SessionEnded ? cause : new SessionEnded(cause, linkIsFine));
  }

  /** Makes sure that no command which is still on its way can reach the lock later. */
  async recall(): Promise<void> {
    if (!this.#unacknowledged) return;
    this.end(new Error("A write was not acknowledged in time."));
    await this.channel.link.disconnect();
  }

  listen(listener: FactListener): Disposable {
    this.#listeners.add(listener);
    return { [Symbol.dispose]: () => void this.#listeners.delete(listener) };
  }

  /**
   * Sends a command after those before it, and gives its reply. A missing reply ends the session, so that it can never
   * be taken for the reply to a later command.
   */
  request(command: Uint8Array, options: RequestOptions = {}): Promise<Reply> {
    const reply = this.#lastRequest.then(() => this.#exchange(command, options));
    this.#lastRequest = reply.catch(() => {});
    return reply;
  }

  async #exchange(command: Uint8Array, { check, onSend, optional }: RequestOptions): Promise<Reply> {
    this.ended.throwIfAborted();
    check?.();
    const opcode = command[0]!;
    const timeoutMs = optional ? OPTIONAL_REPLY_TIMEOUT_MS : REPLY_TIMEOUT_MS;
    using waiting = new Scope(this.ended).timeout(timeoutMs, () => new Silence("The lock did not answer."));
    try {
      const written = this.channel.write("command", await this.#session.seal(command), () => {
        waiting.signal.throwIfAborted();
        check?.();
        this.#pending = { opcode, after: this.#newest };
        this.#unacknowledged = true;
        this.asked.add(opcode);
        this.lastSentAt = performance.now();
        this.trace?.(`-> ${toHex(command)}`);
        onSend?.(this.#newest);
      });
      // The lock expects every counter in turn, so it would refuse all that follows a record which it never got.
      written.then(() => this.#unacknowledged = false, (error) => this.end(error));
      return await this.changes.until(() => this.#pending?.reply, waiting.signal);
    } catch (error) {
      if (optional && error instanceof Silence) throw error;
      this.end(error);
      throw this.ended.reason;
    } finally {
      this.#pending = undefined;
    }
  }

  async #receive(frame: Uint8Array): Promise<void> {
    if (this.ended.aborted) return;
    if (frameType(frame) !== FrameType.encrypted && !isRealAlert(frame)) {
      return this.trace?.(`<- ignored a frame of type ${frameType(frame)}, ${frame.length} bytes`);
    }
    try {
      const record = await abortable(this.#session.open(frame), this.ended);
      if (record) this.#read(record);
      else this.trace?.(`<- dropped a copy or a bad frame, ${frame.length} bytes`);
      if (this.#session.remaining === 0) throw new Error("The session has used its last counter.");
    } catch (error) {
      this.end(error, { linkIsFine: !(error instanceof AlertError && error.alert === "disconnected") });
    }
  }

  #read({ counter, plaintext }: SessionRecord): void {
    const [opcode, result] = plaintext;
    // The lock's log holds people's names, which must not reach the trace.
    this.trace?.(`<- #${counter} ${toHex(opcode === Op.log ? plaintext.subarray(0, 2) : plaintext)}`);
    while (this.#newest < counter) this.#missing.push(++this.#newest);
    this.#missing = this.#missing.filter((other) => other !== counter).slice(-REMEMBERED_GAPS);
    const pending = this.#pending;
    if (pending && pending.opcode === opcode && counter > pending.after && result !== undefined) {
      pending.reply ??= { counter, sentAfter: pending.after, result, data: plaintext.subarray(2) };
    }
    for (const fact of readFacts(plaintext)) {
      const newest = !this.newest(fact.type, counter);
      if (newest) this.#newestOfType.set(fact.type, { ...fact, counter });
      for (const listener of this.#listeners) listener(fact, counter, newest);
    }
    this.changes.notify();
  }
}
