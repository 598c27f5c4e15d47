import { RadioError, type RadioErrorCode } from "../ble/mod.ts";
import { messageOf } from "../internal/text.ts";
import { abortable, Scope } from "../internal/wait.ts";
import { PtlsError } from "../ptls/mod.ts";
import { Channel } from "./channel.ts";
import { Conversation } from "./conversation.ts";
import { LockError } from "./errors.ts";
import { type Candidate, findCandidate } from "./finder.ts";
import { Handshaker, Silence } from "./handshake.ts";
import type { LockOptions } from "./options.ts";
import { Redial } from "./redial.ts";

const SEARCH_MS = 15_000;
/** After a refusal that nothing proves to be our lock's, the real one gets this long to show itself. */
const SECOND_LOOK_MS = 3000;
/** The less likely a device is ours, the less of a call's time it gets. */
const CONNECT_TIMEOUT_MS = { serial: 15_000, address: 15_000, name: 8000, unheard: 3000 };
/** A link that lasted this long was not ended by a weak signal, but by a lock that got no hello. */
const SOUND_LINK_MS = 5000;
const RENEW_TIMEOUT_MS = 5000;
const HANDICAP_PER_FAILURE_MS = 400;
const MAX_HANDICAP_MS = 2000;
/** Among locks known only by name, the nearer goes first: a faint one waits up to this long for it. */
const FAINT_HANDICAP_MS = 300;
const STRANGER_MS = 300_000;
const MAX_ADDRESSES = 64;

export const NOT_FOUND = "The lock was not found. Check that it is in range and charged, and that one of its three " +
  "links is free.";

export interface Connection {
  readonly conversation: Conversation;
  readonly rssi: number | null;
}

/** What is known against an address. */
interface Strikes {
  /** In a row. */
  failures: number;
  /** Until when it counts as somebody else's device. */
  strangerUntil: number;
  /** Whether that stranger has a lock's service. */
  isLock?: boolean;
}

/** The device lacks the lock's service, or will not let it be used. */
class NotALock extends Error {}

/** Finds the device that can prove to be our lock, and starts a session with it. */
export class Connector {
  #handshaker: Handshaker;
  #address: string | null;
  #tryUnheard = true;
  readonly #record = new Map<string, Strikes>();

  constructor(private readonly options: LockOptions) {
    this.#handshaker = new Handshaker(options);
    this.#address = options.addresses?.recall() ?? null;
  }

  get signing(): boolean {
    return this.#handshaker.signing;
  }

  /** One search. It fails with a `LockError`: `unreachable` and `radio` may pass, the others need a cure. */
  async connect(signal: AbortSignal, onStage: (stage: "finding" | "connecting") => void): Promise<Connection> {
    const ruledOut = new Set<string>();
    let refusal: LockError | undefined;
    using redial = new Redial(this.options.radio, this.#address, signal);
    for (;;) {
      onStage("finding");
      const candidate = await this.#find(redial, ruledOut, refusal ? SECOND_LOOK_MS : SEARCH_MS, signal);
      if (!candidate) throw refusal ?? this.#notFound();
      const { address, clue, rssi } = candidate;
      if (clue === "unheard") this.#tryUnheard = false;
      if (clue === "unheard" && redial.active) continue;
      this.options.trace?.(`trying ${address}, by its ${clue === "unheard" ? "address, unheard" : clue}`);
      if (clue !== "unheard") onStage("connecting");
      try {
        const conversation = await this.#open(candidate, redial, signal);
        this.#succeeded(address);
        return { conversation, rssi };
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof NotALock && clue === "name") {
          this.#markStranger(address, { isLock: false });
          continue;
        }
        const failure = explain(error);
        if (failure.code === "unreachable" || failure.code === "radio") {
          if (clue === "unheard") continue;
          this.#recordOf(address).failures++;
          throw failure;
        }
        const { proven } = this.#handshaker;
        this.#handshaker = new Handshaker(this.options);
        if (proven || ruledOut.add(address).size > MAX_ADDRESSES) throw failure;
        if (failure.code !== "impostor" || clue !== "name") refusal = failure;
        else this.#markStranger(address, { isLock: true });
      }
    }
  }

  /** A new session on a link that is up. */
  async renew(channel: Channel, signal: AbortSignal): Promise<Conversation> {
    using scope = new Scope(signal).timeout(RENEW_TIMEOUT_MS, () => new Silence("The new handshake took too long."));
    const established = await new Handshaker(this.options).establish(channel, scope.signal);
    return new Conversation(channel, established, this.options.trace);
  }

  async #find(
    redial: Redial,
    ruledOut: ReadonlySet<string>,
    limitMs: number,
    signal: AbortSignal,
  ): Promise<Candidate | null> {
    const { radio, serial, addresses } = this.options;
    const handicapMs = ({ address, clue, rssi }: Candidate): number => {
      const { failures = 0, strangerUntil = 0 } = this.#record.get(address) ?? {};
      const foreign = clue === "name" && (strangerUntil > performance.now() || addresses?.isOtherLock(address));
      if (foreign || ruledOut.has(address)) return Infinity;
      // A device that claims to be ours is forgiven its first failure.
      const strikes = clue === "name" ? failures : Math.max(0, failures - 1);
      const faintness = clue === "name" && rssi !== null ? Math.min(Math.max((-60 - rssi) / 30, 0), 1) : 0;
      return Math.min(strikes * HANDICAP_PER_FAILURE_MS, MAX_HANDICAP_MS) + faintness * FAINT_HANDICAP_MS;
    };
    const wanted = { serial, remembered: this.#address, tryUnheard: this.#tryUnheard, handicapMs };
    using search = new Scope(signal);
    const ways = [findCandidate(radio, wanted, limitMs, search.signal)];
    if (redial.active) ways.push(redial.linked.then((address) => ({ address, rssi: null, clue: "address" })));
    try {
      return await abortable(Promise.race(ways), signal);
    } catch (cause) {
      signal.throwIfAborted();
      throw new LockError("radio", messageOf(cause), { cause });
    } finally {
      search.abort();
    }
  }

  async #open({ address, clue }: Candidate, redial: Redial, signal: AbortSignal): Promise<Conversation> {
    const timeoutMs = CONNECT_TIMEOUT_MS[clue];
    using connecting = new Scope(signal).timeout(timeoutMs, () => new Silence("Connecting took too long."));
    const { radio } = this.options;
    // Not sooner: on one core it would delay the start of the radio, and connecting leaves time enough.
    this.#handshaker.prepare();
    const early = redial.active ? await redial.take(address, connecting.signal) : undefined;
    const link = early ?? await radio.connect(address, connecting).catch(rejectNonLock("unsupported"));
    const linkedAt = performance.now();
    this.#tryUnheard = true;
    try {
      const channel = new Channel(link);
      await abortable(channel.subscribe(), connecting.signal).catch(rejectNonLock("unsupported", "denied"));
      const established = await this.#handshaker.establish(channel, signal, { doubtful: clue === "name" });
      link.keep?.();
      return new Conversation(channel, established, this.options.trace);
    } catch (error) {
      if (clue === "unheard") this.#tryUnheard = false;
      // New firmware may have outdated the GATT table that was kept. Our frames then go astray on a sound link.
      const wasSound = !(link.closed.aborted || signal.aborted) || performance.now() - linkedAt > SOUND_LINK_MS;
      const astray = wasSound && !(error instanceof LockError);
      await link.disconnect();
      if (astray && address === this.#address) await this.#forget(address);
      throw error;
    }
  }

  async #forget(address: string): Promise<void> {
    await this.options.radio.forget?.(address).catch((error) => this.options.trace?.(messageOf(error)));
  }

  #succeeded(address: string): void {
    this.#handshaker = new Handshaker(this.options);
    this.#record.delete(address);
    if (address === this.#address) return;
    if (this.#address !== null) this.#forget(this.#address);
    this.options.addresses?.remember(address);
    this.#address = address;
  }

  #markStranger(address: string, { isLock }: { isLock: boolean }): void {
    Object.assign(this.#recordOf(address), { strangerUntil: performance.now() + STRANGER_MS, isLock });
  }

  #recordOf(address: string): Strikes {
    const record = this.#record.get(address) ?? { failures: 0, strangerUntil: 0 };
    this.#record.set(address, record);
    if (this.#record.size > MAX_ADDRESSES) this.#record.delete(this.#record.keys().next().value!);
    return record;
  }

  #notFound(): LockError {
    const strangers = [...this.#record.values()].some(({ strangerUntil, isLock }) =>
      isLock && strangerUntil > performance.now()
    );
    const hint = " Another lock answered, but could not prove that it is this one. If yours was reset or replaced, " +
      "run `latchkey setup`.";
    return new LockError("unreachable", NOT_FOUND + (strangers ? hint : ""));
  }
}

/** After a scan has worked, these codes speak of the device and not of the radio. */
function rejectNonLock(...codes: RadioErrorCode[]): (cause: unknown) => never {
  return (cause) => {
    throw cause instanceof RadioError && codes.includes(cause.code) ? new NotALock(cause.message, { cause }) : cause;
  };
}

/** Any failure of a link or a handshake, in the owner's terms. */
export function explain(cause: unknown): LockError {
  if (cause instanceof LockError) return cause;
  if (cause instanceof PtlsError && cause.code === "bad-signature") {
    return new LockError(
      "impostor",
      "A device answers as this lock, but its signature is wrong, so nothing was sent to it. If the lock was reset " +
        "or replaced, run `latchkey setup`.",
      { cause },
    );
  }
  if (cause instanceof RadioError && !["failed", "not-found", "not-connected"].includes(cause.code)) {
    return new LockError("radio", cause.message, { cause });
  }
  return new LockError(
    "unreachable",
    `The link to the lock failed: ${messageOf(cause)} If this goes on, move the adapter closer.`,
    { cause },
  );
}
